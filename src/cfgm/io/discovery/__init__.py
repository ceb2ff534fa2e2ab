"""Which files to read, and whose they are."""
