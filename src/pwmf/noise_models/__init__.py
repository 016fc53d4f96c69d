"""The kinds of noise that a study can add to its images, one in each file."""
