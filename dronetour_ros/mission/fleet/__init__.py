"""The vehicles of a mission beyond one kind of drone: drones that differ, and rovers."""
