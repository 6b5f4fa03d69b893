"""Runs a user's program: builds its command line, and reads the cost that it prints."""
