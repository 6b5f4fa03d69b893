"""Serves MLflow's pages on loopback, behind a token."""
