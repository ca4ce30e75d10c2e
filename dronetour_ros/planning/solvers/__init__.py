"""The solvers, and the lower bound on their answers."""
