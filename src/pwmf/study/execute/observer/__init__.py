"""This folder goes on the PYTHONPATH of a user's programs, so it holds one module only."""
