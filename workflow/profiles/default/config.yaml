# Applied to every run. Snakemake finds it by the link in profiles/, beside the Snakefile.
# Options on the command line override it.
cores: all
scheduler: greedy  # three times as fast as the default on many small jobs
force-use-threads: true  # or else each small job would start Snakemake again, for 2 s
keep-going: true
rerun-incomplete: true
nolock: true  # each study has a lock of its own, which is free again if the run is killed
quiet: [host]
