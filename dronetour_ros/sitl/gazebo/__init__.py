"""A mission's world in Gazebo, the vehicles in it, and what is read from them."""
