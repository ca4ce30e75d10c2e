"""A mission's terrain: the grid that it carries, and the files that this is read from."""
