"""Studies: images x noise levels x seeds x methods, how they become jobs, and what a job does."""
