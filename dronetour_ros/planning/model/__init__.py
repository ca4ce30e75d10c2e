"""From a mission to a problem, and from a solution to a plan."""
