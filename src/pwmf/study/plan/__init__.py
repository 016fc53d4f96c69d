"""The jobs of a study, and which of their runs are missing."""
