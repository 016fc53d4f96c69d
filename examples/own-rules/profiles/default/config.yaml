# Snakemake reads this by itself. A module cannot set options, so these are the host's to give.
cores: all
force-use-threads: true  # or else each of pwmf's small jobs would start Snakemake again, for 2 s
keep-going: true
rerun-incomplete: true
