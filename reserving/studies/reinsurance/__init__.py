"""Claim size and reinsurance."""
