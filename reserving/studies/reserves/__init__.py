"""Setting and judging reserves."""
