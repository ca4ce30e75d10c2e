"""Planning by the clock: patrols, the best time to start, and why times cannot be kept."""
