"""What the Snakefile needs: finding a study, supervising Snakemake, and running its jobs."""
