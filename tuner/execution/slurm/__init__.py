"""Runs a study on the nodes of the SLURM allocation in which it was started."""
