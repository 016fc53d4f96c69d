# `pwmf run STUDY.yaml --executor slurm` uses this. For a site's partition and account, add
#   --default-resources slurm_partition=NAME slurm_account=NAME
# or copy this folder, edit it, and pass it as --profile.
executor: slurm
jobs: 100
latency-wait: 30
seconds-between-status-checks: 5
slurm-init-seconds-before-status-checks: 5
slurm-status-command: squeue  # works without an accounting database
slurm-pass-command-as-script: true  # keeps odd characters in paths from a second shell
