"""Missions, drones and plans, from files and from text."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from dronetour_ros.errors import InputError
from dronetour_ros.io.documents import parse_document
from dronetour_ros.io.files import MAX_TEXT_BYTES, read_text
from dronetour_ros.io.times import parse_moment
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.model import MAX_RANGE_M, Mission
from dronetour_ros.mission.places import Shape
from dronetour_ros.mission.plan import PLAN_FORMAT, Plan
from dronetour_ros.mission.schema import validate
from dronetour_ros.mission.terrain_loading import named_paths, with_terrain
from dronetour_ros.mission.weather.reading import parse_forecast

MAX_PLAN_BYTES = 64 * 2**20
_PRESETS = Path(__file__).with_name("presets")


def preset_names() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.yaml"))


def load_drone(reference: str, folder: Path | None = Path()) -> Drone:
    """A preset, or a drone file relative to `folder`. With no folder, no file is read."""
    names = preset_names()
    if reference.lower() in names:
        path = _PRESETS / f"{reference.lower()}.yaml"
    elif folder is not None and _is_file(folder, reference):
        path = folder / Path(reference).expanduser()
    else:
        close = get_close_matches(reference.lower(), names, n=1)
        remedy = f"Did you mean '{close[0]}'?" if close else f"The presets are {', '.join(names)}."
        if folder is None:
            raise InputError(
                f"'{reference}' is not a preset, and a mission sent as text cannot name a file: "
                f"spell the drone out in it. {remedy}"
            )
        raise InputError(
            f"'{reference}' is neither a preset nor a file in {folder.resolve()}. {remedy}"
        )
    return validate(Drone, parse_document(read_text(path), str(path)), str(path))


def _is_file(folder: Path, reference: str) -> bool:
    try:
        return (folder / Path(reference).expanduser()).is_file()
    except (OSError, RuntimeError):  # a name too long for a path, or an unknown ~user
        return False


def load_mission(path: str | Path) -> Mission:
    """Read a mission file, YAML or JSON. Raises InputError if anything in it is wrong."""
    path = Path(path)
    return parse_mission(read_text(path), str(path), path.parent)


def parse_mission(text: str, source: str, folder: Path | None = None) -> Mission:
    """A mission from its text. It may name other files only if `folder` is given."""
    if len(text) > MAX_TEXT_BYTES:
        raise InputError(f"{source}: is larger than the limit of {MAX_TEXT_BYTES // 2**20} MiB.")
    document = parse_document(text, source)
    if "routes" in document and "solver" in document:
        raise InputError(f"{source}: is a plan, not a mission. Give the mission it was made from.")
    _spell_out_the_drones(document, source, folder)
    _read_the_forecast(document, source, folder)
    _read_the_roads(document, source, folder)
    if not isinstance(document.get("terrain"), dict | None):
        document = with_terrain(document, source, folder)
    mission = validate(Mission, document, source)
    _check_range(mission, source)
    return mission


def _entries(document: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    entries = document[key] if isinstance(document.get(key), list) else []
    return ((f"{key}[{k}].", each) for k, each in enumerate(entries) if isinstance(each, dict))


def _spell_out_the_drones(document: dict[str, Any], source: str, folder: Path | None) -> None:
    for where, holder in (("", document), *_entries(document, "drones")):
        if isinstance(holder.get("drone"), str):
            try:
                holder["drone"] = load_drone(holder["drone"].strip(), folder)
            except InputError as error:
                raise InputError(f"{source}: {where}drone: {error}") from None


def _read_the_forecast(document: dict[str, Any], source: str, folder: Path | None) -> None:
    wind = document.get("wind")
    if isinstance(wind, dict) and isinstance(wind.get("forecast"), str):
        path, start = named_paths(wind["forecast"], source, folder, "wind.forecast")[0], None
        with suppress(ValueError):  # which the schema reports
            start = parse_moment(str(document.get("start_time")))
        try:
            forecast = parse_forecast(read_text(path), str(path), start)
        except InputError as error:
            raise InputError(f"{source}: wind.forecast: {error}") from None
        wind["forecast"] = forecast.model_copy(update={"file": str(path.resolve())})


def _read_the_roads(document: dict[str, Any], source: str, folder: Path | None) -> None:
    for where, rover in _entries(document, "rovers"):
        if isinstance(rover.get("roads"), str):
            path = named_paths(rover["roads"], source, folder, f"{where}roads")[0]
            try:
                rover["roads"] = parse_document(read_text(path), str(path))
            except InputError as error:
                raise InputError(f"{source}: {where}roads: {error}") from None


def mission_text(mission: Mission) -> str:
    """The mission with all that it names spelled out, fit to send to another machine."""
    return mission.model_dump_json(exclude_none=True)


def _check_range(mission: Mission, source: str) -> None:
    """A zone far from the base is a slip, and the flat map would not hold its shape."""
    shapes: dict[str, Shape] = {
        f"no_fly[{index}]": zone for index, zone in enumerate(mission.no_fly)
    }
    for name, zone in (
        shapes | ({"geofence": mission.geofence} if mission.geofence else {})
    ).items():
        range_m = float(np.hypot(*mission.frame.project(zone.points).T).max())
        if not range_m <= MAX_RANGE_M:
            raise InputError(
                f"{source}: {name}: is {range_m / 1000:.0f} km from the base, beyond the "
                f"limit of {MAX_RANGE_M / 1000:.0f} km. Check that lat and lon are not swapped."
            )


def load_plan(path: str | Path) -> Plan:
    """Read a plan that `Plan.save` or `dronetour plan -o` wrote."""
    return parse_plan(read_text(Path(path), MAX_PLAN_BYTES), str(path))


def parse_plan(text: str, source: str) -> Plan:
    document = parse_document(text, source)
    version = document.get("format")
    if version is None:
        raise InputError(f"{source}: is not a plan. Make one with `dronetour plan -o PLAN.json`.")
    if str(version) != str(PLAN_FORMAT):
        raise InputError(
            f"{source}: format: is {version!r:.20}, and this dronetour reads {PLAN_FORMAT}. "
            "Upgrade dronetour."
        )
    return validate(Plan, document, source)
