"""From a solution to a plan: its last refinements, and its stops with their times."""
