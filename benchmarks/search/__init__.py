"""Compares our search with its peers, at equal numbers of runs."""
