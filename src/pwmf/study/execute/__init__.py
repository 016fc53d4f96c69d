"""The work of jobs: one run, and one batch of runs."""
