"""Simulated ranges of segments and totals, and the conclusion on the carried reserve."""
