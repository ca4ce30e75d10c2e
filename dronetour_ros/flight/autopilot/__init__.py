"""Talking to ArduPilot and PX4: discovery, telemetry, and the command and mission protocols."""
