"""The states of a flight in the air, and its changes of course."""
