"""Power models: what a drone draws at a given velocity, in a given wind."""
