"""The sources of new configurations for the search, all behind one protocol."""
