"""Reads a study file, an irace scenario or a dict into a checked `Study`.

`read.py` is the place to start. Many functions here take `error_at`, a function that turns a key
path and a cause into an InputError with the file and line of that key.
"""
