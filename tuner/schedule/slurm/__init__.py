"""Runs a study as a chain of SLURM jobs, each of which queues the next until it is finished."""
