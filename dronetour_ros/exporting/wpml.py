"""A sortie as DJI's WPML: a KMZ with the route to edit and the route to fly."""

from __future__ import annotations

import io
import math
import zipfile
from dataclasses import dataclass, field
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
DEFAULT_AIRCRAFT = "m3e"
_MOST_SPEED_MPS, _SAME_PLACE_M = 15.0, 0.5
_LEAST_DAMPING_M, _MOST_DAMPING_M = 0.2, 1.0  # before a waypoint, at which a turn may begin
_STOP = "toPointAndStopWithDiscontinuityCurvature"
_PASS = "toPointAndPassWithContinuityCurvature"
_NAMESPACES = {
    "xmlns": "http://www.opengis.net/kml/2.2",
    "xmlns:wpml": "http://www.dji.com/wpmz/1.0.2",
}
_ALONG = {"waypointHeadingMode": "followWayline", "waypointHeadingPathMode": "followBadArc"}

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
        raise InputError(f"--aircraft: must be one of {', '.join(AIRCRAFT)}.")
    if sortie.speed_mps > _MOST_SPEED_MPS:
        raise InputError(f"speed_mps: a DJI route has at most {_MOST_SPEED_MPS:g} m/s. Lower it.")
    waypoints = _waypoints(mission, sortie)
    with zipfile.ZipFile(packed, "w") as archive:
        for name in ("template.kml", "waylines.wpml"):
            root = Element("kml", _NAMESPACES)
            document = SubElement(root, "Document")
            _add(document, {"missionConfig": _config(sortie, waypoints, aircraft)})
            _route(
                SubElement(document, "Folder"), sortie, waypoints, editable=name == "template.kml"
            )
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
        found[-1].actions += _work(stop) * (stop.kind == "site")
        go(stop.lat, stop.lon, sortie.passing_m(stop))
    if len(found) < 2:  # a route needs two
        go(sortie.origin.lat, sortie.origin.lon, sortie.altitude_m + 2 * _SAME_PLACE_M)
    return found


def _tilt(pitch_deg: float) -> tuple[str, Tags]:
    tags: Tags = {"gimbalHeadingYawBase": "north", "gimbalRotateMode": "absoluteAngle"}
    for axis in ("Pitch", "Roll", "Yaw"):
        tags[f"gimbal{axis}RotateEnable"] = int(axis == "Pitch")
        tags[f"gimbal{axis}RotateAngle"] = pitch_deg if axis == "Pitch" else 0
    return "gimbalRotate", tags | {"gimbalRotateTimeEnable": 0, "gimbalRotateTime": 0} | _PHOTO[1]


def _work(stop: Stop) -> list[tuple[str, Tags]]:
    actions: list[tuple[str, Tags]] = []
    if stop.heading_deg is not None:
        heading_deg = (stop.heading_deg + 180) % 360 - 180
        actions.append(
            ("rotateYaw", {"aircraftHeading": heading_deg, "aircraftPathMode": "clockwise"})
        )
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
        "payloadInfo": {"payloadEnumValue": camera, "payloadPositionIndex": 0},
    }


def _route(folder: Element, sortie: Sortie, waypoints: list[_Waypoint], *, editable: bool) -> None:
    head: Tags = {"templateId": 0, "executeHeightMode": "relativeToStartPoint", "waylineId": 0}
    if editable:
        system = {"coordinateMode": "WGS84", "heightMode": "relativeToStartPoint"}
        head = {"templateType": "waypoint", "templateId": 0, "waylineCoordinateSysParam": system}
        head |= {"globalHeight": waypoints[0].place_m[2], "gimbalPitchMode": "manual"}
        head |= {"globalWaypointHeadingParam": _ALONG, "globalWaypointTurnMode": _STOP}
    _add(folder, head | {"autoFlightSpeed": sortie.speed_mps})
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
        if each.actions:
            _group(mark, groups, (index, index), {"actionTriggerType": "reachPoint"}, each.actions)
            groups += 1
        every_m = each.photo_distance_m
        if every_m and (index == 0 or waypoints[index - 1].photo_distance_m != every_m):
            last = next(
                k for k in range(index, len(waypoints)) if waypoints[k].photo_distance_m != every_m
            )
            trigger = {"actionTriggerType": "multipleDistance", "actionTriggerParam": every_m}
            _group(mark, groups, (index, last), trigger, [_PHOTO])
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
            element.text = f"{round(value, 2):g}" if isinstance(value, float) else str(value)
