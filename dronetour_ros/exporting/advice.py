"""What an operator has to know, who flies exported sorties with no bridge."""

from __future__ import annotations

import math

from dronetour_ros.exporting.timetable import take_off_words
from dronetour_ros.exporting.wpml import NOT_FOR_FLY
from dronetour_ros.flight.core.sortie import Stage
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.spots import default_layer_m, first_spot, holding_spots

UNWATCHED = "Flown from these, nothing checks the charge."
UNTIMED = "Nor does anything keep the times, or see that a pad is free: that is up to you."


def take_off_line(plan: Plan, file: str, stage: Stage) -> str:
    soc = max(stage.stay.soc_depart, stage.needed_soc + stage.unplanned_soc)
    return (
        f"{file}: from {stage.pad.name} to {stage.sortie.destination.name}; "
        f"take off with {min(math.ceil(100 * soc - 1e-6), 100)}% or more"
        + take_off_words(plan, stage.stay, stage.sortie.destination)
    )


def export_warnings(plan: Plan, format: str, for_either: bool) -> list[str]:
    mission = plan.mission
    found = [*plan.warnings] if mission.terrain or mission.surveys else []
    if for_either and any(site.heading_deg is not None for site in mission.sites):
        found.append(
            "ArduPilot would ignore the sites' headings. For it, add --autopilot ardupilot."
        )
    if format == "qgc" and not mission.fences:
        found.append("These files have an empty geofence: uploading one erases the vehicle's own.")
    elif format != "qgc" and mission.fences:
        found.append("This format has no geofence or zones: only the route keeps to them.")
    if format == "wpml":
        found += [
            "No DJI aircraft has flown these files. Check each in Pilot before you fly it.",
            NOT_FOR_FLY,
            "With no link, the aircraft flies on, and lands under the file's last waypoint.",
        ]
    if any(zone.is_partial for zone in mission.no_fly):
        found.append(
            "A fence cannot hold a zone with a top or a floor: only the route avoids those."
        )
    return found


def fleet_notes(plan: Plan) -> list[str]:
    """What the sorties add to the plan, and an operator has to know to set the drones down."""
    mission, notes = plan.mission, []
    for route in plan.routes if mission.fleet > 1 else ():
        index = mission.drone_index(route.drone)
        spot, layer_m = first_spot(mission, index), default_layer_m(mission, index)
        first = mission.drone_name(0)
        layer = f" It flies {layer_m:.3g} m above {first}, as the mission states no separation_m."
        notes.append(
            f"{route.drone} starts from its own spot, at {spot.lat:.7f}, {spot.lon:.7f}."
            + f" It flies at {route.speed_mps or 0:g} m/s." * bool(route.speed_mps)
            + layer * bool(layer_m)
        )
    return notes + holding_notes(plan)


def holding_notes(plan: Plan) -> list[str]:
    used = {stop.name for route in plan.routes for stop in route.stops if stop.on_ground}
    return [
        f"A drone that finds {pad} taken lands beside it. Keep the ground clear from there to "
        f"{row[-1].lat:.7f}, {row[-1].lon:.7f}."
        for pad, row in holding_spots(plan.mission).items()
        if pad in used
    ]
