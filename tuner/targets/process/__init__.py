"""Starts a solver's process, watches its time, memory and output, and cleans up after it."""
