"""A running mission as a ground station sees it."""
