"""A results folder: the stored runs, the image files and the measurements."""
