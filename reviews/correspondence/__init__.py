"""Requests to the company, and its replies."""
