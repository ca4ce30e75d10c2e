"""The simulated airframe, battery, ground and wind."""
