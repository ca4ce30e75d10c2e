"""Airspace as authorities publish it, and the part of it that bears on a mission."""
