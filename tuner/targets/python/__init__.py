"""Runs a Python function or a built-in solver, in a child process that is kept between runs."""
