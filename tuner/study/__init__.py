"""Defines a `Study`. The subpackage `formats` reads one from a file or a dict, and checks it."""
