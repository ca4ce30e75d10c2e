"""The commands that make and check drone files."""
