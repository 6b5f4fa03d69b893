"""What the commands and the Python API do: read, check, drive and resume a study, and more."""
