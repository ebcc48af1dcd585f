"""Timings of the targets, each beside a baseline."""
