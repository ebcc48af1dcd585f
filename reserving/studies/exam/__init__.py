"""Studies that support an examination."""
