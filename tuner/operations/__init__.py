"""The work behind the commands and the Python API: reading, checking and running a study."""
