"""What every reader uses to gather the places of a file."""
