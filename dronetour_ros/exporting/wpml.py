"""A sortie as DJI's WPML: a KMZ with the route to edit and the route to fly."""

from __future__ import annotations

import io
import math
import zipfile
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.sortie import Sortie, Stage
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Stop

# The aircraft's type and subtype, and its usual camera's type.
AIRCRAFT = {
    "m3e": (77, 0, 66), "m3t": (77, 1, 67), "m3m": (77, 2, 68), "m30": (67, 0, 52),
    "m30t": (67, 1, 53), "m300": (60, 0, 42), "m350": (89, 0, 42),
}  # fmt: skip
NOT_FOR_FLY = (
    "These files are for DJI Pilot 2. Do not copy one into DJI Fly, whose routes are curved and "
    "may leave the planned one."
)
_NAMES_ITS_LENS = ("m30", "m30t")  # for each photograph
DEFAULT_AIRCRAFT = "m3e"
_MOST_SPEED_MPS, _SAME_PLACE_M = 15.0, 0.5
_LEAST_DAMPING_M, _MOST_DAMPING_M = 0.2, 1.0  # before a waypoint, at which a turn may begin
_STOP = "toPointAndStopWithDiscontinuityCurvature"
_PASS = "toPointAndPassWithContinuityCurvature"
_NAMESPACES = {
    "xmlns": "http://www.opengis.net/kml/2.2",
    "xmlns:wpml": "http://www.dji.com/wpmz/1.0.2",
}
_ALONG = {
    "waypointHeadingMode": "followWayline",
    "waypointHeadingAngle": 0,
    "waypointPoiPoint": "0.000000,0.000000,0.000000",
    "waypointHeadingPathMode": "followBadArc",
}

Tags = dict[str, Any]
_PHOTO: tuple[str, Tags] = "takePhoto", {"payloadPositionIndex": 0}


@dataclass
class _Waypoint:
    """A point of the route, with what is done there and on the leg from it."""

    lat: float
    lon: float
    place_m: tuple[float, float, float]  # its height is above the take-off
    passes: bool = False
    actions: list[tuple[str, Tags]] = field(default_factory=list)
    photo_distance_m: float | None = None


def wpml_kmz(mission: Mission, stage: Stage, aircraft: str | None = None) -> bytes:
    sortie, packed = stage.sortie, io.BytesIO()
    if (aircraft := aircraft or DEFAULT_AIRCRAFT) not in AIRCRAFT:
        raise InputError(f"--aircraft: must be one of {', '.join(AIRCRAFT)}. {NOT_FOR_FLY}")
    if sortie.speed_mps > _MOST_SPEED_MPS:
        raise InputError(f"speed_mps: a DJI route has at most {_MOST_SPEED_MPS:g} m/s. Lower it.")
    waypoints = _waypoints(mission, sortie)
    lens: Tags = {"useGlobalPayloadLensIndex": 0}
    lens |= {"payloadLensIndex": "wide"} if aircraft in _NAMES_ITS_LENS else {}
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("template.kml", "waylines.wpml"):
            root = Element("kml", _NAMESPACES)
            document = SubElement(root, "Document")
            _add(document, {"missionConfig": _config(sortie, waypoints, aircraft)})
            folder, editable = SubElement(document, "Folder"), name == "template.kml"
            _add(folder, _template(waypoints, sortie) if editable else _wayline(waypoints, stage))
            _route(folder, sortie, waypoints, lens, editable=editable)
            text = tostring(root, "UTF-8", xml_declaration=True)
            archive.writestr(zipfile.ZipInfo(f"wpmz/{name}"), text, zipfile.ZIP_DEFLATED)
    return packed.getvalue()


def _waypoints(mission: Mission, sortie: Sortie) -> list[_Waypoint]:
    found: list[_Waypoint] = []

    def go(lat: float, lon: float, height_m: float, *, passes: bool = False) -> None:
        place_m = (*mission.frame.to_xy(lat, lon), height_m - sortie.origin_height_m)
        if not found or math.dist(found[-1].place_m, place_m) >= _SAME_PLACE_M:
            found.append(_Waypoint(lat, lon, place_m, passes))

    go(sortie.origin.lat, sortie.origin.lon, sortie.altitude_m)
    before_m = None
    for stop in sortie.stops:
        if stop.photo_distance_m != before_m:  # a photograph at each end of a stretch
            found[-1].actions += [_tilt(-90.0)] * (before_m is None) + [_PHOTO]
        found[-1].photo_distance_m = before_m = stop.photo_distance_m
        go(stop.lat, stop.lon, sortie.passing_m(stop), passes=bool(stop.through or stop.rounded))
        go(stop.lat, stop.lon, sortie.visiting_m(stop))
        found[-1].actions += _work(stop, _course_deg(found)) * (stop.kind == "site")
        go(stop.lat, stop.lon, sortie.passing_m(stop))
    if len(found) < 2:  # a route needs two
        go(sortie.origin.lat, sortie.origin.lon, sortie.altitude_m + 2 * _SAME_PLACE_M)
    return found


def _course_deg(waypoints: list[_Waypoint]) -> float:
    """Of the last level move, along which the aircraft points."""
    *here_m, _ = waypoints[-1].place_m
    for each in reversed(waypoints):
        if math.dist(each.place_m[:2], here_m) >= _SAME_PLACE_M:
            return math.degrees(
                math.atan2(here_m[0] - each.place_m[0], here_m[1] - each.place_m[1])
            )
    return 0.0


def _tilt(pitch_deg: float) -> tuple[str, Tags]:
    tags: Tags = {"gimbalHeadingYawBase": "north", "gimbalRotateMode": "absoluteAngle"}
    for axis in ("Pitch", "Roll", "Yaw"):
        tags[f"gimbal{axis}RotateEnable"] = int(axis == "Pitch")
        tags[f"gimbal{axis}RotateAngle"] = pitch_deg if axis == "Pitch" else 0
    return "gimbalRotate", tags | {"gimbalRotateTimeEnable": 0, "gimbalRotateTime": 0} | _PHOTO[1]


def _work(stop: Stop, course_deg: float) -> list[tuple[str, Tags]]:
    actions: list[tuple[str, Tags]] = []
    if stop.heading_deg is not None:
        heading_deg = (stop.heading_deg + 180) % 360 - 180
        # The plan pays for half a turn at most.
        way = "clockwise" if (heading_deg - course_deg) % 360 <= 180 else "counterClockwise"
        actions.append(("rotateYaw", {"aircraftHeading": heading_deg, "aircraftPathMode": way}))
    if stop.gimbal_pitch_deg is not None:
        actions.append(_tilt(stop.gimbal_pitch_deg))
    if (hover_s := stop.hover_s - stop.action_s) > 0:  # the plan's hover includes those
        actions.append(("hover", {"hoverTime": hover_s}))
    return actions + [_PHOTO] * bool(stop.photo)


def _config(sortie: Sortie, waypoints: list[_Waypoint], aircraft: str) -> Tags:
    """With no link it goes on, and lands under its last waypoint, as our other sorties do."""
    kind, subtype, camera = AIRCRAFT[aircraft]
    return {
        "flyToWaylineMode": "safely",
        "finishAction": "autoLand",
        "exitOnRCLost": "goContinue",
        "executeRCLostAction": "goBack",
        "takeOffSecurityHeight": min(max(waypoints[0].place_m[2], 2.0), 1500.0),
        "globalTransitionalSpeed": sortie.speed_mps,
        "globalRTHHeight": max(*(each.place_m[2] for each in waypoints), 2.0),
        "droneInfo": {"droneEnumValue": kind, "droneSubEnumValue": subtype},
        "payloadInfo": {
            "payloadEnumValue": camera,
            "payloadSubEnumValue": 0,
            "payloadPositionIndex": 0,
        },
    }


def _template(waypoints: list[_Waypoint], sortie: Sortie) -> Tags:
    system = {"coordinateMode": "WGS84", "heightMode": "relativeToStartPoint"}
    return {
        "templateType": "waypoint",
        "templateId": 0,
        "waylineCoordinateSysParam": system | {"positioningType": "GPS"},
        "autoFlightSpeed": sortie.speed_mps,
        "globalHeight": waypoints[0].place_m[2],
        "caliFlightEnable": 0,
        "gimbalPitchMode": "manual",
        "globalWaypointHeadingParam": _ALONG,
        "globalWaypointTurnMode": _STOP,
        "globalUseStraightLine": 1,
    }


def _wayline(waypoints: list[_Waypoint], stage: Stage) -> Tags:
    return {
        "templateId": 0,
        "executeHeightMode": "relativeToStartPoint",
        "waylineId": 0,
        "distance": sum(math.dist(a.place_m, b.place_m) for a, b in pairwise(waypoints)),
        "duration": stage.flight_s,
        "autoFlightSpeed": stage.sortie.speed_mps,
    }


def _route(
    folder: Element, sortie: Sortie, waypoints: list[_Waypoint], lens: Tags, *, editable: bool
) -> None:
    groups = 0
    for index, each in enumerate(waypoints):
        mark, height_m = SubElement(folder, "Placemark"), each.place_m[2]
        SubElement(SubElement(mark, "Point"), "coordinates").text = f"{each.lon:.8f},{each.lat:.8f}"
        tags: Tags = {"executeHeight": height_m}
        if editable:
            tags = {"ellipsoidHeight": height_m, "height": height_m}
            tags |= {
                f"useGlobal{what}": 0 for what in ("Height", "Speed", "HeadingParam", "TurnParam")
            }
        tags |= {"waypointSpeed": sortie.speed_mps, "waypointHeadingParam": _ALONG}
        tags |= {"waypointTurnParam": _turn(waypoints, index), "useStraightLine": 1}
        _add(mark, {"index": index} | tags)
        # A name of the mission's could hold letters that a camera's file may not.
        photo = _PHOTO[0], {"fileSuffix": f"wp{index + 1}"} | _PHOTO[1] | lens
        if actions := [photo if action == _PHOTO else action for action in each.actions]:
            _group(mark, groups, (index, index), {"actionTriggerType": "reachPoint"}, actions)
            groups += 1
        every_m = each.photo_distance_m
        if every_m and (index == 0 or waypoints[index - 1].photo_distance_m != every_m):
            last = next(
                k for k in range(index, len(waypoints)) if waypoints[k].photo_distance_m != every_m
            )
            trigger = {"actionTriggerType": "multipleDistance", "actionTriggerParam": every_m}
            _group(mark, groups, (index, last), trigger, [photo])
            groups += 1


def _turn(waypoints: list[_Waypoint], index: int) -> Tags:
    """It stops wherever the plan has paid for that, and where a leg is too short to turn in."""
    here, damping_m = waypoints[index], 0.0
    if here.passes and not here.actions and 0 < index < len(waypoints) - 1:
        legs_m = (math.dist(here.place_m, waypoints[index + side].place_m) for side in (-1, 1))
        damping_m = min(min(legs_m) / 3, _MOST_DAMPING_M)
    passes = damping_m >= _LEAST_DAMPING_M
    return {
        "waypointTurnMode": _PASS if passes else _STOP,
        "waypointTurnDampingDist": damping_m * passes,
    }


def _group(
    mark: Element,
    number: int,
    span: tuple[int, int],
    trigger: Tags,
    actions: list[tuple[str, Tags]],
) -> None:
    group = SubElement(mark, "wpml:actionGroup")
    _add(group, {"actionGroupId": number, "actionGroupStartIndex": span[0]})
    _add(
        group,
        {"actionGroupEndIndex": span[1], "actionGroupMode": "sequence", "actionTrigger": trigger},
    )
    for count, (kind, tags) in enumerate(actions):
        action = {"actionId": count, "actionActuatorFunc": kind, "actionActuatorFuncParam": tags}
        _add(group, {"action": action})


def _add(parent: Element, tags: Tags) -> None:
    for tag, value in tags.items():
        element = SubElement(parent, f"wpml:{tag}")
        if isinstance(value, dict):
            _add(element, value)
        else:
            element.text = (
                f"{round(value, 2) + 0.0:.10g}" if isinstance(value, float) else str(value)
            )
