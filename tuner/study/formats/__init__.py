"""Reads a study file, an irace scenario or a dict into a checked Study."""
