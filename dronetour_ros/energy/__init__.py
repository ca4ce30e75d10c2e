"""What flight costs: power models, and the time and energy of legs."""
