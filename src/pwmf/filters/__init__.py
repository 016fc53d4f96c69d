"""The filters: arrays in, arrays out. They know nothing of files or studies."""
