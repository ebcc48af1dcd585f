"""Stored runs of studies."""
