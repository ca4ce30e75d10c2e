"""Judging an autopilot's parameters against a mission. No parameter is ever written."""
