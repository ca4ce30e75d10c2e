"""Areas and lines: what is asked, the passes that cover it, and how much of them is done."""
