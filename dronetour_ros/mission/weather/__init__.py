"""The wind of a mission: steady ranges, or a forecast and the files that it comes in."""
