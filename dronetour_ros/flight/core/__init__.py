"""What all of the flight logic shares: the mission's state, the vehicle's, commands and sorties."""
