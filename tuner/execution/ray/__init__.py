"""Starts or joins Ray, and finds out what a Ray cluster has to offer."""
