"""What lets a stranger check a result: verifying it, packing it, and comparing two folders."""
