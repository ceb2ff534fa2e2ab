"""Versioned files that are whole or absent."""
