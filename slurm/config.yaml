# The profile of `snakemake --profile slurm` and `cfgm submit --profile slurm`.

# --- Your cluster ---
default-resources:
  # slurm_account: my-account
  # slurm_partition: my-partition
  # slurm_extra: "'--qos=normal'"
  mem_mb: 2000
  runtime: 30
# The most that one job may ask for (MB, minutes), and the most jobs at once.
resources:
  mem_mb: 64000
  runtime: 1440
jobs: 100

# --- The rest suits any cluster ---
executor: slurm
# Every job is one thread, so a group runs its members in turn on one core.
cores: 1
# Each attempt doubles the memory and the time.
retries: 2
keep-going: true
rerun-incomplete: true
latency-wait: 60
# sacct needs an accounting database, and misses cancelled jobs.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
# A node's search takes seconds, less than scheduling it.
groups:
  search: nodes
  adjust: adjustments
  paper_timing: timings
group-components:
  nodes: 16
  adjustments: 4
  timings: 12
