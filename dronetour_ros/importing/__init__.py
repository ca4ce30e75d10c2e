"""Missions from the files of other tools."""
