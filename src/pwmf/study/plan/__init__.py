"""Which runs of a study are missing, and how they are packed into jobs."""
