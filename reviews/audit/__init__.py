"""Append-only events, chained by hash, that record every change of stored data."""
