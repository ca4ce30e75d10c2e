# A point of a route. Times count from the start of the plan, and a SoC is from 0 to 1.

string KIND_BASE = "base"
string KIND_STATION = "station"
string KIND_SITE = "site"
string KIND_VIA = "via"

string name
string kind
float64 lat
float64 lon
geometry_msgs/Point position  # in the plan's frame
float64 arrive_s
float64 depart_s
float64 soc_arrive
float64 soc_depart
float64 hover_s
float64 photo_distance_m  # on the leg to it; NaN where the camera is off
float64 wait_s  # on the ground, before charging begins
float64 charge_wh
float64 idle_s  # on the ground after charging, while a rover drives on
string rover  # that is parked here for it
