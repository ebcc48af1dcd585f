"""Signatures, what they rest on, review notes, and closing a review."""
