"""The adequacy of rates."""
