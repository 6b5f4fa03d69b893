"""Readers for the layouts in which public location-routing benchmarks come."""
