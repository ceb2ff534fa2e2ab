"""Spectral estimation and the log-determinant proximal step."""
