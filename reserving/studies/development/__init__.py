"""Development, and what has changed."""
