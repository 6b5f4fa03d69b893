"""What the compiled code of every family shares."""
