"""Real autopilots in software in the loop, with or without Gazebo, set up from a mission."""
