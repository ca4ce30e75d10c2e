"""The commands that fly a mission, and what they show."""
