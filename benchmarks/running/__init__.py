"""Benchmarks of running a study: its overhead, many workers, many runs, and crashes."""
