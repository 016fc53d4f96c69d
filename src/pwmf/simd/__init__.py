"""What the kernels are built from: compilation, explicit vectors and tiles."""
