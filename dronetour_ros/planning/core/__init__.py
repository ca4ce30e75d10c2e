"""What every solver shares: the problem, the time budget, and compiled kernels."""
