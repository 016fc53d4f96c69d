# Applied to every run; the link `profiles` beside the Snakefile is how Snakemake finds it.
# Options on the command line override it.
cores: all
scheduler: greedy  # three times as fast as the default on many small jobs
keep-going: true
rerun-incomplete: true
nolock: true  # the Snakefile holds a lock that the system frees if the run is killed
quiet: [host]
