"""Markov chain samplers, and the driver that runs them."""
