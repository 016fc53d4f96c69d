"""One file a format. Each has `sizes` (from the header alone), `read` and `write`."""
