"""Benchmarks on clusters whose hosts are network namespaces. They need root."""
