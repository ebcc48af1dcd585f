"""The review's summary page."""
