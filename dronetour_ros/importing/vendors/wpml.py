"""DJI's WPML. Pilot keeps what was drawn in `template.kml`, and Fly has only `waylines.wpml`."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import Entry, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import ABOVE_GROUND, UNUSED_HEIGHTS
from dronetour_ros.importing.maps import kml_coordinates

_ABOVE_START, _ELLIPSOID = "relativeToStartPoint", "WGS84"
_ABOVE_GROUND = ("aboveGroundLevel", "realTimeFollowSurface")
_PATTERNS = ("mapping2d", "mapping3d", "mappingStrip")


def is_wpml(root: Element) -> bool:
    tags = ("missionConfig", "executeHeight", "templateType")
    return any(root.find(f".//{tag}") is not None for tag in tags)


def read_wpml(roots: Sequence[Element], found: Findings) -> None:
    """`roots` are the documents of one route."""
    start = next(filter(None, (_text(root, ".//takeOffRefPoint") for root in roots)), "").split(",")
    if start[0]:
        found.home(found.point(start, "takeOffRefPoint"))
    start_m = number(start[2], "takeOffRefPoint") if len(start) > 2 else None
    folders = [folder for root in roots for folder in root.iter("Folder")]
    patterns = [folder for folder in folders if _text(folder, "templateType") in _PATTERNS]
    for folder in patterns:
        _pattern(folder, start_m, found)
    covered = {_text(folder, "templateId") for folder in patterns}
    routes = [f for f in folders if f not in patterns and _text(f, "templateId") not in covered]
    flown = [folder for folder in routes if folder.find(".//executeHeight") is not None]
    drawn = [
        folder for folder in routes if folder not in flown and len(folder.findall("Placemark"))
    ]
    # A height above the ellipsoid says least, and the template may have had a better one.
    by_ellipsoid = any(_mode(folder) == _ELLIPSOID for folder in flown)
    is_better = drawn and all(_mode(f) in (_ABOVE_START, *_ABOVE_GROUND) for f in drawn)
    for folder in drawn if not flown or (by_ellipsoid and is_better) else flown:
        _waypoints(folder, start_m, found)
    if any(_text(root, ".//finishAction") not in ("", "goHome") for root in roots):
        found.remark("Its own ending is left out: every mission ends on the base.")


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _mode(folder: Element) -> str:
    return _text(folder, "executeHeightMode") or _text(folder, ".//heightMode")


def _height_m(
    folder: Element, mark: Element, start_m: float | None, where: str, found: Findings
) -> float | None:
    mode, given = _mode(folder), _text(mark, "executeHeight") or _text(mark, "height")
    if _text(mark, "useGlobalHeight") == "1":
        given = _text(folder, "globalHeight") or given
    if given and mode in (_ABOVE_START, *_ABOVE_GROUND):
        if mode != _ABOVE_START:
            found.remark(ABOVE_GROUND)
        return round(number(given, f"{where}, height"), 2)
    above = given if mode == _ELLIPSOID else _text(mark, "ellipsoidHeight")
    if above and start_m:
        found.remark("Its heights are counted from its take-off point's. Check that one.")
        return round(number(above, f"{where}, height") - start_m, 2)
    found.remark(UNUSED_HEIGHTS)
    return None


def _speed(text: str, where: str, found: Findings) -> None:
    if text:
        found.speeds_mps.append(number(text, f"{where}, speed"))


def _pattern(folder: Element, start_m: float | None, found: Findings) -> None:
    _speed(_text(folder, "autoFlightSpeed"), "the pattern", found)
    for index, mark in enumerate(folder.iter("Placemark"), 1):
        where = f"pattern {index}"
        fields: Entry = {"altitude_m": _height_m(folder, mark, start_m, where, found)}
        if (line := mark.find("LineString")) is not None:
            sides = (_text(mark, side) or 0 for side in ("leftExtend", "rightExtend"))
            width_m = 2 * max(number(side, where) for side in sides)
            found.line_to_fly(
                kml_coordinates(line, where), where, fields | {"width_m": width_m or None}
            )
        else:
            rings = [kml_coordinates(ring, where) for ring in mark.iter("LinearRing")]
            found.area(rings, where, fields | {"kind": "area"})
    found.remark(
        "A pattern's overlaps, margin, direction and oblique passes are left out, since the file "
        "does not describe the camera. Give the mission a camera and overlaps."
    )


def _waypoints(folder: Element, start_m: float | None, found: Findings) -> None:
    found.ordered = True
    for index, mark in enumerate(folder.findall("Placemark"), 1):
        where, point = f"waypoint {index}", mark.find("Point")
        if point is None or len(pairs := kml_coordinates(point, where)) != 1:
            raise InputError(f"{where}: needs one position. Save the route again.")
        site = found.point(pairs[0], where, f"wp {len(found.sites) + 1}")
        found.sites.append(site)
        found.fly_at(site, _height_m(folder, mark, start_m, where, found))
        own = _text(mark, "waypointSpeed") * (_text(mark, "useGlobalSpeed") != "1")
        _speed(own or _text(folder, "autoFlightSpeed"), where, found)
        if (mode := _text(mark, ".//waypointHeadingMode")) == "smoothTransition":
            site["heading_deg"] = number(_text(mark, ".//waypointHeadingAngle"), where)
        elif mode == "towardPOI":
            found.drop("the point of interest", site["name"])
        if _text(folder, "gimbalPitchMode") == "usePointSetting" and _text(
            mark, "gimbalPitchAngle"
        ):
            site["gimbal_pitch_deg"] = number(_text(mark, "gimbalPitchAngle"), where)
        for group in mark.iter("actionGroup"):
            trigger = _text(group, ".//actionTriggerType")
            for action in group.iter("action"):
                if trigger in ("", "reachPoint"):
                    _act(action, site, where, found)
                else:
                    found.drop(
                        f"{_text(action, 'actionActuatorFunc')[:30]} on the way", site["name"]
                    )


def _act(action: Element, site: Entry, where: str, found: Findings) -> None:
    def value(key: str) -> float:
        return number(_text(action, f".//{key}"), f"{where}, {key}")

    kind = _text(action, "actionActuatorFunc")
    aims = kind in ("orientedShoot", "accurateShoot")
    tilts = kind == "gimbalRotate" and _text(action, ".//gimbalPitchRotateEnable") == "1"
    if kind == "hover":
        site["hover_s"] = site.get("hover_s", 0) + value("hoverTime")
    elif not (aims or tilts or kind in ("takePhoto", "rotateYaw")):
        found.drop(f"the action {kind[:30]}", site["name"])
    if aims or kind == "takePhoto":
        if site.get("photo"):
            found.drop("a further photograph", site["name"])
        site["photo"] = True
    if aims or kind == "rotateYaw":
        site["heading_deg"] = value("aircraftHeading")
    if aims or tilts:
        site["gimbal_pitch_deg"] = value("gimbalPitchRotateAngle")
    if kind == "gimbalRotate" and tilts and _text(action, ".//gimbalYawRotateEnable") == "1":
        found.drop("the gimbal's yaw", site["name"])
