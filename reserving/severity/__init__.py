"""Claim sizes: curves, their fitting and testing, and the total of a year's claims."""
