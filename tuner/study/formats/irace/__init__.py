"""Reads an irace scenario into the same document that a study file would give."""
