"""Serves MLflow's web pages for `tuner ui`, on the loopback address and behind a token."""
