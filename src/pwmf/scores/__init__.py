"""The scores that a study can measure, one in each file."""
