"""From a mission to a plan: cost matrices, charging, solvers and bounds."""
