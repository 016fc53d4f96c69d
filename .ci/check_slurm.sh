#!/usr/bin/env bash
# Run one sweep on one core, on two, and on a one-node Slurm; the PSNR values must be identical.
# The argument is a script that starts and stops the cluster.
set -euo pipefail

cluster=$1
scratch=$(mktemp -d)
chmod go+x "$scratch"  # munged insists on a socket that everyone can reach
export SLURM_LOCAL_DIR=$scratch/slurm
trap 'bash "$cluster" stop; rm -rf "$scratch"' EXIT
bash "$cluster" start
export PATH=$SLURM_LOCAL_DIR/bin:$PATH

study="$scratch/it's a sweep.yaml"
cat >"$study" <<'YAML'
name: =é_ & 100% it's "$HOME"
images: [camera, brick]
sigma: [0, 10]
p: 0.2
seeds: 2
batch_size: 12
methods:
  - {name: pwmf, sigma_m: [8, 10]}
  - {name: "own:median", size: 3}
YAML
cat >"$scratch/own.py" <<'PYTHON'
from scipy.ndimage import median_filter

def median(noisy, sigma, p, size):
    return median_filter(noisy, size)
PYTHON

run_in() { mkdir "$scratch/$1" && (cd "$scratch/$1" && pwmf run "$study" "${@:2}"); }
run_in "one core" --cores 1
run_in "two cores" --cores 2
run_in "the cluster's folder" --executor slurm

echo "Slurm's jobs (state, memory, time limit):"
squeue --noheader --states=all --format='%T %m %l' | tee "$scratch/jobs"
[[ $(grep -c COMPLETED "$scratch/jobs") == 3 ]]

python - "$scratch" <<'PYTHON'
import sys
from pathlib import Path

import pandas as pd

paths = Path(sys.argv[1]).glob("*/results/*/measurements.csv")
first, *others = [pd.read_csv(path, dtype=str)["psnr"].tolist() for path in paths]
assert len(first) == 24 and others == [first, first], (first, others)
print("All 24 PSNR values are identical in the three runs.")
PYTHON
