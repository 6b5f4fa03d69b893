"""Runs studies unattended: overnight from a queue, or in a chain of SLURM jobs."""
