"""Benchmarks of the method: capping, the final test, the statistics and the readers of spaces."""
