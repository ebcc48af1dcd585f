"""Work across segments and reviews: the next review, shared rules, benchmarks, and derived segments."""
