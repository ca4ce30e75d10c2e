# A route for each drone that flies.

std_msgs/Header header  # its frame is east-north-up from the base
string plan_id
string mission_name
string solver
float64 speed_mps
float64 total_time_s
float64 lower_bound_s  # no plan is faster
float64 energy_wh
float64 distance_m
string[] warnings
bool is_revision  # made in mid-mission
string reason  # of a revision
Route[] routes
string json  # the whole plan, as a plan file holds it
