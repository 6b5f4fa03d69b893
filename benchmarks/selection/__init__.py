"""Measures studies that give each instance its own configuration."""
