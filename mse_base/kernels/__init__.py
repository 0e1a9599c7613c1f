"""What kernels are made with: compiling and caching, packs, exp and random numbers."""
