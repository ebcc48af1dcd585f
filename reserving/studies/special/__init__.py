"""Special reserves."""
