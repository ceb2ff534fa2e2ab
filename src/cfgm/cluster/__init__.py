"""The SLURM array and MPI routes."""
