"""What everything else builds on: errors, checks, scales, threads, the noise model and scores."""
