# One drone's mission and vehicle. An unknown number is NaN, and an unknown text is empty.

string PHASE_IDLE = "idle"
string PHASE_CHARGING = "charging"
string PHASE_WAITING = "waiting"
string PHASE_STANDBY = "standby"
string PHASE_RECOVERING = "recovering"
string PHASE_PREFLIGHT = "preflight"
string PHASE_LAUNCHING = "launching"
string PHASE_FLYING = "flying"
string PHASE_PAUSED = "paused"
string PHASE_HANDS_OFF = "hands_off"
string PHASE_DONE = "done"
string PHASE_ABORTED = "aborted"
string PHASE_FAILED = "failed"

builtin_interfaces/Time stamp
string drone
string phase
string message  # what it is doing, or waiting for
string[] warnings
bool ready  # whether a start would be accepted
string plan_id
string reason  # of the last diversion or new plan

string autopilot
bool linked
bool armed
string mode
float64 telemetry_age_s
float64 lat
float64 lon
float64 height_m  # above the pad that it last armed on
string pad  # that it is on
string bound_for  # the pad that it flies to
string beside  # the station whose holding spot it flies to, or stands on
bool diverted

uint32 sortie  # counted from 1
uint32 sorties
uint32 sites
float64 elapsed_s
float64 clock_s  # since the mission's 0 s, where it has a timetable
float64 late_s  # that its next take-off is going to be
string[] visited
string[] presumed  # those of visited that were passed while telemetry was out
string[] ahead
SkippedSite[] skipped
string[] zones_entered
float64 cover  # the share of the passes that the fleet has flown
uint32 photos  # that the autopilot has reported

float64 soc  # the state of charge, from 0 to 1
float64 soc_sigma
float64 target_soc  # of the charge that is under way
float64 arrival_soc  # forecast for the end of this sortie
float64 lowest_soc
float64 power_w
float64 energy_wh
