"""Estimating the noise, and what a run without given noise levels does with the estimate."""
