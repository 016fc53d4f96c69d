"""The public functions. Each checks its arguments, converts the image and calls a filter."""
