"""Simulated ArduCopter, PX4 and Solo firmware."""
