"""Areas and lines: QGroundControl's patterns, and what a mission needs that files leave out."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain, count
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import Entry, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import ABOVE_GROUND, some
from dronetour_ros.importing.content import keyed, listed
from dronetour_ros.importing.found import Imported
from dronetour_ros.mission.schema import validate
from dronetour_ros.mission.survey.request import Area, Camera, Line

SPACING_M = 20.0
_ABOVE_SEA, _ABOVE_TERRAIN = 2, (3, 4)  # of a pattern's DistanceMode
_OVERLAPS = {"side_overlap": "SideOverlap", "front_overlap": "FrontalOverlap"}
_FOOTPRINTS = {"spacing_m": "AdjustedFootprintSide", "photo_distance_m": "AdjustedFootprintFrontal"}


def read_pattern(pattern: dict[str, Any], where: str, found: Findings) -> bool:
    """Whether it is a survey or a corridor scan that has its shape and its settings."""
    transects = keyed(pattern.get("TransectStyleComplexItem"), where)
    calc, is_a_corridor = keyed(transects.get("CameraCalc"), where), "polyline" in pattern
    corners = listed(pattern.get("polyline" if is_a_corridor else "polygon"), where)
    if not (calc and corners):
        return False
    pairs = [listed(corner, where) for corner in corners]
    if is_a_corridor:
        found.line_to_fly(pairs, where, {"width_m": pattern.get("CorridorWidth")})
    else:
        found.area([pairs], where, {"kind": "area", "cross_hatch": transects.get("Refly90Degrees")})
        found.remark(
            "The planner chooses the direction of a survey's passes. To keep the file's, add "
            f"direction_deg: {number(pattern.get('angle', 0), f'{where}.angle'):g}."
        )
    entry = (found.lines if is_a_corridor else found.areas)[-1]
    entry |= _imaging(calc, transects, f"{where}.CameraCalc", found)
    if transects.get("HoverAndCapture"):
        found.remark("A survey that hovered for each photograph now takes them as it flies.")
    if transects.get("TurnAroundDistance"):
        found.remark("A pattern's turnarounds are left out: the drone turns where a pass ends.")
    return True


def _imaging(calc: Entry, transects: Entry, where: str, found: Findings) -> Entry:
    def value(key: str) -> float:
        return number(calc.get(key), f"{where}.{key}")

    follows = transects.get("FollowTerrain") or calc.get("DistanceMode") in _ABOVE_TERRAIN
    above_sea = (
        calc.get("DistanceMode") == _ABOVE_SEA or calc.get("DistanceToSurfaceRelative") is False
    )
    spelled_out = {ours: round(value(key), 3) for ours, key in _FOOTPRINTS.items() if value(key)}

    def without_its_camera() -> Entry:
        if calc.get("MinTriggerInterval") and (distance_m := spelled_out.get("photo_distance_m")):
            found.remark(
                "A pattern's camera is left out. It keeps up only if speed_mps is at most "
                f"{distance_m / value('MinTriggerInterval'):.2g}."
            )
        return spelled_out

    if above_sea and not follows:
        found.remark("A pattern's height above sea level is not used. Set its altitude_m.")
        return without_its_camera()
    if follows:
        found.remark(f"{ABOVE_GROUND} Or add `terrain`.")
    found.heights_m.append(height_m := round(value("DistanceToSurface"), 3))
    if "FocalLength" not in calc:
        return {"altitude_m": height_m} | spelled_out
    sides = slice(None, None, 1 if calc.get("Landscape", True) else -1)
    camera = {
        "sensor_mm": [value("SensorWidth"), value("SensorHeight")][sides],
        "focal_mm": value("FocalLength"),
        "pixels": [round(value("ImageWidth")), round(value("ImageHeight"))][sides],
        "min_interval_s": value("MinTriggerInterval") if "MinTriggerInterval" in calc else 0.0,
    }
    found.camera = found.camera or camera
    if camera != found.camera:
        found.remark("Its patterns have different cameras. The first is the mission's.")
        return {"altitude_m": height_m} | without_its_camera()
    return {"altitude_m": height_m} | {ours: value(key) / 100 for ours, key in _OVERLAPS.items()}


def surveys_of(
    parts: Sequence[Imported],
    taken: set[str],
    altitude_m: float,
    spacing_m: float | None,
    notes: list[str],
    *,
    spell_out: bool = False,
) -> tuple[dict[str, list[Entry]], Entry | None]:
    """The mission's `areas` and `lines`, each named and with a spacing, and its camera."""
    camera = None if spell_out else next((part.camera for part in parts if part.camera), None)
    found: dict[str, list[Entry]] = {"areas": [], "lines": []}
    assumed = []
    for part, key in ((part, key) for part in parts for key in found):
        for given in getattr(part, key):
            entry: Entry = {"name": _free_name(given.get("name"), key[:-1], taken)}
            entry |= {k: v for k, v in given.items() if k != "name"}
            if "side_overlap" in entry and part.camera != camera:
                entry = _spelled_out(entry, part)
            if entry.get("altitude_m") == altitude_m:
                del entry["altitude_m"]
            has_width = key == "areas" or "width_m" in entry
            if has_width and not entry.keys() & {"spacing_m", "side_overlap"}:
                assumed += [entry["name"]] * (spacing_m is None)
                entry = {"name": entry["name"], "spacing_m": spacing_m or SPACING_M} | entry
            found[key].append(entry)
    if assumed:
        notes.append(
            f"Assumed passes {SPACING_M:g} m apart over {some(assumed)}. Set spacing_m "
            "(--spacing), or put a camera and overlaps in its place."
        )
    return found, camera


def _spelled_out(entry: Entry, part: Imported) -> Entry:
    """For one whose camera is not the mission's."""
    survey = (
        validate(Area, entry, part.source)
        if "polygon" in entry
        else validate(Line, entry, part.source)
    )
    try:
        imaging = survey.imaging(validate(Camera, part.camera, part.source), entry["altitude_m"])
    except ValueError as error:
        raise InputError(f"{part.source}: '{survey.name}' {error}.") from None
    kept = {key: value for key, value in entry.items() if key not in _OVERLAPS}
    return kept | {key: value for key, value in imaging._asdict().items() if value}


def _free_name(given: str | None, noun: str, taken: set[str]) -> str:
    others = (f"{given} ({n + 1})" if given else f"{noun} {n}" for n in count(1))
    name = next(name for name in chain(filter(None, [given]), others) if name not in taken)
    taken.add(name)
    return name
