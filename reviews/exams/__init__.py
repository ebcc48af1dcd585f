"""The risk-focused examination: phases, matrices, segment ratings, procedures, evidence and findings."""
