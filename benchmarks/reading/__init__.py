"""Benchmarks of reading files that others wrote."""
