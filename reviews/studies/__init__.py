"""The pages that serve every study, built from its declaration."""
