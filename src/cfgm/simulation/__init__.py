"""Data with a known graph."""
