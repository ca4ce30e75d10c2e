"""What a plan says of the clock, in words: its start, its winds and its rovers."""

from __future__ import annotations

from dronetour_ros.mission.model import Wind
from dronetour_ros.mission.plan import Plan, Stop, duration
from dronetour_ros.planning.timed.explanations import moment

_STOPS_SHOWN = 12


def wind_words(wind: Wind | None) -> str:
    """The most that a sortie was costed for."""
    if wind is None:
        return ""
    side = f" {wind.middle[1]:.0f}°" if wind.arc_deg < 180 and wind.speed_mps[1] else ""
    return f"{wind.speed_mps[1]:.1f} m/s{side}"


def take_off_words(plan: Plan, stay: Stop, landing: Stop) -> str:
    """What a sortie that is flown from a file has to wait for."""
    mission = plan.mission
    words = [f", at {moment(mission, stay.depart_s)}"] * mission.has_timetable
    words += [f", in no more than {wind_words(stay.wind)} of wind"] * bool(stay.wind)
    if rover := mission.rover_at(landing.name):
        words.append(f", once {rover.name} is parked at {landing.name}")
    return "".join(words)


def time_notes(plan: Plan) -> list[str]:
    mission, notes = plan.mission, []
    if mission.zero_time:
        notes.append(
            f"It starts at {moment(mission, 0)}, and ends at {moment(mission, plan.total_time_s)}."
        )
    for route in plan.rovers or ():
        stays = [
            f"{stop.name} from {duration(stop.arrive_s)}"
            + ("" if stop.depart_s is None else f" to {duration(stop.depart_s)}")
            for stop in route.stops
            if stop.depart_s != stop.arrive_s  # where it only sets off from
        ]
        more = f", and {len(stays) - _STOPS_SHOWN} more" * (len(stays) > _STOPS_SHOWN)
        notes.append(f"{route.rover} parks at {', '.join(stays[:_STOPS_SHOWN])}{more}.")
    return notes
