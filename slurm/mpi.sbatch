#!/bin/sh
#SBATCH --job-name=cfgm
#SBATCH --ntasks=16
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=2G
#SBATCH --time=2:00:00
# With cfgm's environment active: sbatch [-A ACCOUNT -p PARTITION] slurm/mpi.sbatch --config study.yaml
exec srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit cfgm mpi "$@"
