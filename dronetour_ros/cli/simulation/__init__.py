"""The commands that run or prepare a simulation."""
