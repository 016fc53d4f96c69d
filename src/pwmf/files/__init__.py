"""Reading and writing image files, and the catalogue of test images."""
