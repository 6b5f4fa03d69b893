"""Our search against its peers, at equal numbers of runs. Run it with `python -m benchmarks.search`."""
