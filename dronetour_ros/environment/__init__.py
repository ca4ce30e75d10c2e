"""The ground under a mission and the air above it."""
