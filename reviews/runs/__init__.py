"""Runs of simulations and studies, and the workers that do them."""
