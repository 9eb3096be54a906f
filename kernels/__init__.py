"""Hot loops: numba for the CPU, and the portable reader that CUDA and the shaders share."""
