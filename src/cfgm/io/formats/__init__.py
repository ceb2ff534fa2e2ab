"""One reader for each format of signals or scores."""
