"""Bringing data into a review: files, pasted triangles and typed figures."""
