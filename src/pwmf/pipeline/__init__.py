"""What the Snakefile needs: finding a study, launching Snakemake, and running its jobs."""
