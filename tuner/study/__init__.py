"""What a study is, once it has been read and checked."""
