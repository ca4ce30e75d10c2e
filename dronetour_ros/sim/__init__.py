"""A multirotor with its own physics that speaks MAVLink. It knows the mission, not the planner."""
