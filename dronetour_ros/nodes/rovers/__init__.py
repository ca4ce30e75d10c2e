"""Rovers on the ROS graph: the planner's side, and a simulated one."""
