"""A study that goes on from one SLURM job to the next."""
