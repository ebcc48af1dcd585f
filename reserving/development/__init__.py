"""From a triangle to a development pattern: link ratios, their averages, and tails."""
