# `pwmf run STUDY.yaml --executor slurm` uses this. For a site's partition and account, add
#   --default-resources slurm_partition=NAME slurm_account=NAME
# or copy this folder, edit it, and pass it as --profile.
executor: slurm
jobs: 100
local-cores: 4  # for the noisy images, tables and figures, on a node that others share
latency-wait: 30
seconds-between-status-checks: 5
slurm-init-seconds-before-status-checks: 5
slurm-status-command: squeue  # sacct is asked too, about the jobs that squeue has forgotten
