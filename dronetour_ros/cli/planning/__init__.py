"""The commands that make, import and export plans."""
