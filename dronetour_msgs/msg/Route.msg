# The stops of one drone, in order.

string drone
float64 altitude_m  # the cruise height above the base
Stop[] stops
