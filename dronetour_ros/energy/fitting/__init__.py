"""Learning a drone from its flights: its power, its timing, and how wrong they are."""
