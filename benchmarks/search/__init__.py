"""Our search against its peers, at equal numbers of runs."""
