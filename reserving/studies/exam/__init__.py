"""Examining an insurer."""
