"""The states of a flight on the ground, and what a take-off waits for."""
