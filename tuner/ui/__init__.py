"""Serves our pages and MLflow's for `tuner ui`, on the loopback address and behind a token."""
