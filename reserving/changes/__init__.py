"""What changed between two analyses, and the carrying of one into the next."""
