"""From recordings to clean trials on shared channels."""
