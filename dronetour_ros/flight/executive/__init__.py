"""The state machine that flies one drone's mission."""
