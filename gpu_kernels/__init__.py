"""The sampler's arithmetic: one kernel source for the GPU and the CPU."""
