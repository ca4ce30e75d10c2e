"""DJI's WPML. Pilot keeps what was drawn in `template.kml`, and Fly has only `waylines.wpml`."""

from __future__ import annotations

from collections.abc import Sequence
from xml.etree.ElementTree import Element

from pyproj import Geod

from dronetour_ros.errors import InputError
from dronetour_ros.importing.angles import position
from dronetour_ros.importing.collecting.fields import Entry, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import ABOVE_GROUND, UNUSED_HEIGHTS
from dronetour_ros.importing.maps import kml_coordinates

_ABOVE_START, _ELLIPSOID = "relativeToStartPoint", "WGS84"
_ABOVE_GROUND = ("aboveGroundLevel", "realTimeFollowSurface")
_PATTERNS = ("mapping2d", "mapping3d", "mappingStrip")
_CURVES = ("toPointAndPassWithContinuityCurvature", "toPointAndStopWithContinuityCurvature")
# What a pattern may set, and a mission's area or line has no place for.
_SETTINGS = {
    "orthoCameraOverlapW": "a side overlap of {}%",
    "orthoCameraOverlapH": "a front overlap of {}%",
    "direction": "a direction of {}°",
    "margin": "a margin of {} m",
    "gimbalPitchAngle": "a gimbal pitch of {}°",
    "inclinedGimbalPitch": "oblique passes at {}°",
    "smartObliqueEnable": "oblique photographs",
    "quickOrthoMappingEnable": "oblique photographs",
    "elevationOptimizeEnable": "a last oblique leg",
    "caliFlightEnable": "calibration legs",
}
_OF_THE_AIRCRAFT = ("exitOnRCLost", "globalRTHHeight", "takeOffSecurityHeight")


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
    patterns = [folder for folder in folders if _is_a_pattern(folder)]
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
    if any(_text(root, f".//{tag}") for root in roots for tag in _OF_THE_AIRCRAFT):
        found.remark("Its settings for the first climb, the return and a lost link are left out.")


def _is_a_pattern(folder: Element) -> bool:
    """Some programs keep a pattern's type on what is only a list of waypoints."""
    is_drawn = any(folder.find(f".//{tag}") is not None for tag in ("LinearRing", "LineString"))
    return is_drawn and _text(folder, "templateType") in _PATTERNS


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def _mode(folder: Element) -> str:
    return _text(folder, "executeHeightMode") or _text(folder, ".//heightMode")


def _height_m(
    folder: Element, mark: Element, start_m: float | None, where: str, found: Findings
) -> float | None:
    mode, given = _mode(folder), _text(mark, "executeHeight") or _text(mark, "height")
    above = given if mode == _ELLIPSOID else _text(mark, "ellipsoidHeight")
    if _text(mark, "useGlobalHeight") == "1" and (usual := _text(folder, "globalHeight")):
        is_stale = given and number(given, where) != number(usual, where)
        given, above = usual, "" if is_stale else above
    if _is_a_pattern(folder) and _text(folder, ".//surfaceFollowModeEnable") == "1":
        # Its mode may name the sea, and yet all of its heights are above the ground.
        mode, given, above = (
            _ABOVE_GROUND[0],
            _text(folder, ".//surfaceRelativeHeight") or given,
            "",
        )
    own_m = round(number(given, f"{where}, height"), 2) if given else None
    if own_m is not None and mode == _ABOVE_START:
        return own_m
    over_start_m = None
    if above and start_m and not (mode in _ABOVE_GROUND and above == given):  # else a mere copy
        over_start_m = round(number(above, f"{where}, height") - start_m, 2)
    if own_m is not None and mode in _ABOVE_GROUND:
        found.remark(ABOVE_GROUND)
        if over_start_m is None or over_start_m <= own_m + 1:
            return own_m
        found.remark(
            "Where the ground is higher than its take-off point, heights count from that point. "
            "Lower them again if you add terrain."
        )
    elif over_start_m is not None:
        found.remark("Its heights are counted from its take-off point's. Check that one.")
    else:
        found.remark(UNUSED_HEIGHTS)
    return over_start_m


def _speed(text: str, where: str, found: Findings) -> None:
    if text:
        found.speeds_mps.append(round(number(text, f"{where}, speed"), 2))


def _pattern(folder: Element, start_m: float | None, found: Findings) -> None:
    _speed(_text(folder, "autoFlightSpeed"), "the pattern", found)
    for index, mark in enumerate(folder.iter("Placemark"), 1):
        where = f"pattern {index}"
        if _text(mark, "facadeWaylineEnable") == "1":
            raise InputError(
                f"{where}: is of a slope or a wall, which is no area seen from above. Import only "
                "the archive's waylines.wpml, for its waypoints."
            )
        height_m = _height_m(folder, mark, start_m, where, found)
        if height_m is not None and height_m < 1:
            found.drop(f"the height {height_m:g} m", where)
            height_m = None
        if _text(mark, "stripUseTemplateAltitude") == "1":
            found.drop("the height at each corner", where)
        fields: Entry = {"altitude_m": height_m}
        if (line := mark.find("LineString")) is not None:
            fields |= {"kind": "line", "width_m": _width_m(mark, where, found)}
            found.line_to_fly(kml_coordinates(line, where), where, fields)
        else:
            rings = [kml_coordinates(ring, where) for ring in mark.iter("LinearRing")]
            found.area(rings, where, fields | {"kind": "area"})
        for tag, words in _SETTINGS.items():
            if (value := _text(mark, f".//{tag}")) not in ("", "0"):
                found.drop(words.format(value[:6]), where)
    found.remark(
        "The file does not describe the camera, which sets how far apart a pattern's passes are. "
        "Give the mission a camera, and the overlaps."
    )


def _width_m(mark: Element, where: str, found: Findings) -> float | None:
    if _text(mark, "singleLineEnable") == "1":
        return None
    sides_m = [number(_text(mark, side) or 0, where) for side in ("leftExtend", "rightExtend")]
    if sides_m[0] != sides_m[1]:
        found.remark(
            f"A strip of {sides_m[0]:g} m to the left and {sides_m[1]:g} m to the right is flown "
            f"{max(sides_m):g} m to both sides. Check that the ground there is free."
        )
    return 2 * max(sides_m) or None


def _waypoints(folder: Element, start_m: float | None, found: Findings) -> None:
    found.ordered = True
    marks, gimbal = folder.findall("Placemark"), _Gimbal()
    if all(_text(mark, "index").isdecimal() for mark in marks):
        marks.sort(key=lambda mark: number(_text(mark, "index"), "index"))
    start: Entry = {"name": "the start"}
    for action in folder.iterfind("startActionGroup/action"):
        _act(action, start, "the start", found)
    gimbal.pitch_deg = start.pop("gimbal_pitch_deg", None)
    found.name_unused(start, (), "the start")
    for index, mark in enumerate(marks, 1):
        where, point = f"waypoint {index}", mark.find("Point")
        if point is None or len(pairs := kml_coordinates(point, where)) != 1:
            raise InputError(f"{where}: needs one position. Save the route again.")
        site = found.point(pairs[0], where, f"wp {len(found.sites) + 1}")
        found.sites.append(site)
        found.fly_at(site, _height_m(folder, mark, start_m, where, found))
        own = _text(mark, "waypointSpeed") * (_text(mark, "useGlobalSpeed") != "1")
        _speed(own or _text(folder, "autoFlightSpeed"), where, found)
        _head(folder, mark, site, where, found)
        if _text(mark, ".//waypointTurnMode") in _CURVES and _text(mark, "useStraightLine") != "1":
            found.remark("Its curves become straight legs. Check what stands between the sites.")
        gimbal.arrive(folder, mark, site, where)
        for group in mark.iter("actionGroup"):
            _take_group(group, site, gimbal, where, found)
        gimbal.leave(site, found)


class _Gimbal:
    """The gimbal's pitch along a route. Each site needs its own, since the order may change."""

    def __init__(self) -> None:
        self.pitch_deg: float | None = None
        self.next_deg: float | None = None  # to which it turns on the way to the next waypoint

    def arrive(self, folder: Element, mark: Element, site: Entry, where: str) -> None:
        given = _text(mark, "gimbalPitchAngle")
        if not (given and _text(folder, "gimbalPitchMode") == "usePointSetting"):
            given = _text(mark, ".//waypointGimbalPitchAngle")
            given = given if given and number(given, where) else ""  # 0 is written for none
        if given or self.next_deg is not None:
            site["gimbal_pitch_deg"] = round(number(given or self.next_deg, where), 2)
        self.next_deg = None

    def leave(self, site: Entry, found: Findings) -> None:
        if site.get("photo") and self.pitch_deg is not None:
            site.setdefault("gimbal_pitch_deg", self.pitch_deg)
        self.pitch_deg = site.get("gimbal_pitch_deg", self.pitch_deg)
        if abs(site.get("gimbal_pitch_deg", 0)) > 90:
            found.drop("a gimbal pitch beyond 90°", site["name"])
            del site["gimbal_pitch_deg"]


def _head(folder: Element, mark: Element, site: Entry, where: str, found: Findings) -> None:
    setting = mark.find("waypointHeadingParam")
    if setting is None or _text(mark, "useGlobalHeadingParam") == "1":
        setting = folder.find("globalWaypointHeadingParam")
    if setting is None:
        return
    if (mode := _text(setting, "waypointHeadingMode")) == "smoothTransition":
        if angle := _text(setting, "waypointHeadingAngle"):
            site["heading_deg"] = round(number(angle, where), 2)
    elif mode == "towardPOI":
        lat, lon = position((_text(setting, "waypointPoiPoint") or "0,0").split(","), where)
        bearing_deg, _, away_m = Geod(ellps="WGS84").inv(site["lon"], site["lat"], lon, lat)
        if (lat or lon) and away_m > 1:
            site["heading_deg"] = round(bearing_deg, 2)
        else:
            found.drop("the point of interest", site["name"])


def _take_group(group: Element, site: Entry, gimbal: _Gimbal, where: str, found: Findings) -> None:
    is_here = _text(group, ".//actionTriggerType") in ("", "reachPoint")
    for action in group.iter("action"):
        kind = _text(action, "actionActuatorFunc")
        if kind == "gimbalEvenlyRotate":
            gimbal.next_deg = number(_text(action, ".//gimbalPitchRotateAngle"), where)
        elif not is_here:
            found.drop(f"{kind[:30]} on the way", site["name"])
        else:
            _act(action, site, where, found)
            if _text(group, "actionGroupStartIndex") != _text(group, "actionGroupEndIndex"):
                found.drop(f"the repeats at later waypoints of the {kind[:30]}", site["name"])


def _act(action: Element, site: Entry, where: str, found: Findings) -> None:
    def value(key: str) -> float:
        return round(number(_text(action, f".//{key}"), f"{where}, {key}"), 2)

    kind = _text(action, "actionActuatorFunc")
    aims = kind in ("orientedShoot", "accurateShoot")
    tilts = kind == "gimbalRotate" and _text(action, ".//gimbalPitchRotateEnable") == "1"
    if site.get("photo") and (aims or tilts or kind in ("takePhoto", "rotateYaw")):
        found.drop("a further photograph or turn", site["name"])  # the first keeps its angles
        return
    if kind == "hover":
        site["hover_s"] = site.get("hover_s", 0) + value("hoverTime")
    elif not (aims or tilts or kind in ("takePhoto", "rotateYaw")):
        found.drop(f"the action {kind[:30]}", site["name"])
    if aims or kind == "takePhoto":
        site["photo"] = True
    if aims or kind == "rotateYaw":
        site["heading_deg"] = value("aircraftHeading")
    if aims or tilts:
        site["gimbal_pitch_deg"] = value("gimbalPitchRotateAngle")
    if tilts and _text(action, ".//gimbalYawRotateEnable") == "1":
        found.drop("the gimbal's yaw", site["name"])
