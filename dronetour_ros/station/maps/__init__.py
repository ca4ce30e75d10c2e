"""Maps from a local file, for work without a network."""
