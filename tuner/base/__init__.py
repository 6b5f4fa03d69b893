"""Code that the tuner and its solver plug-ins share.

It holds the errors, the readers of text, JSON, YAML and spreadsheets, and the plug-in interface. A
solver's process imports this package, so nothing here may import a library that is slow to load.
"""
