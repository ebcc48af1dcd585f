"""Selections and their revisions, the pages on which they are made, and the summary."""
