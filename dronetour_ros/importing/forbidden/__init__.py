"""What a forbidden place is, whatever file it comes from."""
