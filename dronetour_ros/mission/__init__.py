"""What is asked and what is answered: missions, drones, plans, and their files."""
