"""Flights as the page shows them: on the map, before a start, and played again."""
