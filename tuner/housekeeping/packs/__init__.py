"""A pack is a zip file with a study's results, and all that is needed to run it again elsewhere."""
