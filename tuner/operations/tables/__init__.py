"""Reads a user's table of results, long or wide, into a row for each run."""
