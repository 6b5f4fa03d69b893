"""Makes the tables of docs/benchmarks.md from the raw results in benchmarks/results."""
