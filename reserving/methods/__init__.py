"""From a pattern and an expectation to ultimates."""
