"""The formats. Each has `SIGNATURE`, `sizes` (from the header alone), `read` and `write`."""
