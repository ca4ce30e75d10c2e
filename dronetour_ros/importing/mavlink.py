"""Lists of MAVLink commands: QGroundControl's plans and Mission Planner's waypoint files."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import Entry, number
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import ABOVE_GROUND
from dronetour_ros.importing.content import keyed, listed
from dronetour_ros.importing.surveys import read_pattern

# Values of MAV_CMD.
_WAYPOINT, _JUMP, _CHANGE_SPEED, _RALLY = 16, 177, 178, 5100
_HOLDS = (_WAYPOINT, 19, 82)  # with timed loiter and spline waypoint: param1 is seconds
_LOITERS, _DELAY, _CONDITION_DELAY, _LANDINGS = (17, 18, 31), 93, 112, (21, 85)
_PHOTOS, _TURN, _TILTS = (203, 2000), 115, (205, 1000)
_TAKEOFFS, _ENDINGS = (22, 84), (20, 21, 85)
_INCLUSION_CORNER, _EXCLUSION_CORNER, _INCLUSION_CIRCLE, _EXCLUSION_CIRCLE = 5001, 5002, 5003, 5004
# Values of MAV_FRAME.
_ABOVE_SEA, _ABOVE_HOME, _ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)

_AT_HOME_DEG = 1e-4  # about 10 m
_SURVEY = (
    "A pattern that has only waypoints becomes separate sites: its lines will not be flown as "
    "lines, and nothing triggers the camera."
)


class Item(NamedTuple):
    """A mission item in another ground station's file."""

    where: str
    label: str
    command: float
    frame: float
    params: Sequence[Any]  # seven: four of the command's own, latitude, longitude and height

    def param(self, index: int) -> float:
        """Counted from 1, as MAVLink does. One that is not set reads 0."""
        value = self.params[index - 1]
        unset = value is None or str(value).lower() == "nan"
        return 0.0 if unset else number(value, f"{self.where}, param{index}")

    @property
    def label_or_place(self) -> str:
        return f"item {self.label}" if self.label else self.where

    @property
    def located(self) -> bool:
        """0°, 0° means "where the drone is"."""
        return bool(self.param(5) or self.param(6))


def read_waypoints(text: str, found: Findings) -> None:
    lines = [(n, line) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    rows = [(n, line) for n, line in lines if not line.lstrip().startswith("#")]
    if (version := rows[0][1].replace(",", " ").split()[2:3]) not in (["110"], ["120"]):
        raise InputError("is not version 110 or 120 of the waypoint format. Save it again.")
    items = [_row(line, f"line {n}") for n, line in rows[1:]]
    # Version 120 has no row for home, though some programs write one under its header.
    frames = [item.frame in _ABOVE_SEA for item in items if item.located]
    has_home = version == ["110"] or (frames[:1] == [True] and not all(frames))
    if has_home and items and items[0].label == "0" and items[0].command == _WAYPOINT:
        home = items.pop(0)
        if home.located:
            found.home(found.point(home.params[4:6], home.where))
        if home.located and home.frame not in _ABOVE_SEA and (home.param(7) or home.param(1)):
            found.remark(
                "Its first row is taken as home, as ground stations take it, so that row's height "
                "and hold are not used. If it is a waypoint, add it as a site."
            )
    _follow(items, found)


def _row(line: str, where: str) -> Item:
    cells = line.partition("#")[0].split()
    cells = [cell.replace(",", ".") for cell in cells] if len(cells) == 12 else line.split(",")
    if len(cells) != 12:
        raise InputError(f"{where}: a waypoint file has 12 values on each line. Correct it.")
    index, _, frame, command = (number(cell, where) for cell in cells[:4])
    return Item(where, f"{index:g}", command, frame, cells[4:11])


def read_plan(document: dict[str, Any], found: Findings) -> None:
    mission = keyed(document.get("mission"), "mission")
    if not mission:
        found.remark("It has no mission.")
    home = listed(mission.get("plannedHomePosition"), "plannedHomePosition")
    if any(home[:2]):
        found.home(found.point(home, "plannedHomePosition"))
    _follow(list(_plan_items(mission, found)), found)
    if not found.speeds_mps and mission.get("hoverSpeed"):
        found.speeds_mps.append(number(mission["hoverSpeed"], "hoverSpeed"))
    _plan_fence(keyed(document.get("geoFence"), "geoFence"), found)
    rally = keyed(document.get("rallyPoints"), "rallyPoints")
    for index, pair in enumerate(listed(rally.get("points"), "rallyPoints.points")):
        rally_point(pair, f"rallyPoints.points[{index}]", found)


def _plan_items(mission: dict[str, Any], found: Findings) -> Iterator[Item]:
    for index, entry in enumerate(listed(mission.get("items"), "mission.items")):
        where = f"mission.items[{index}]"
        if keyed(entry, where).get("type") != "ComplexItem":
            yield _simple_item(entry, where)
            continue
        if read_pattern(entry, where, found):
            continue
        transects = keyed(entry.get("TransectStyleComplexItem"), where)
        inner = listed(transects.get("Items"), where)
        if inner:
            found.remark(_SURVEY)
        else:
            kind = f"{entry.get('complexItemType')!s:.40}"
            found.left_out[f"{kind} pattern(s), for which the file stores no waypoints"] += 1
        for step, item in enumerate(inner):
            yield _simple_item(item, f"{where}.Items[{step}]")


def _simple_item(entry: Any, where: str) -> Item:
    entry = keyed(entry, where)
    # Older plans keep the position apart from the other four parameters.
    params = listed(entry.get("params"), where) + listed(entry.get("coordinate"), where)
    if len(params) < 7:
        raise InputError(f"{where}: has {len(params)} params, not 7. Save the plan again.")
    command, frame = (number(entry.get(key), f"{where}.{key}") for key in ("command", "frame"))
    return Item(where, str(entry.get("doJumpId", "")), command, frame, params)


def _plan_fence(fence: dict[str, Any], found: Findings) -> None:
    found.left_out["return point(s) of a geofence"] += bool(fence.get("breachReturn"))
    if fence.get("polygon"):  # version 1 knew only an inclusion fence
        found.fence(
            {"polygon": found.ring(listed(fence["polygon"], "geoFence"), "geoFence")}, "geoFence"
        )
    for key in ("polygons", "circles"):
        for index, shape in enumerate(listed(fence.get(key), f"geoFence.{key}")):
            where = f"geoFence.{key}[{index}]"
            inclusion = keyed(shape, where).get("inclusion")
            if not isinstance(inclusion, bool):
                raise InputError(f"{where}: inclusion must be true or false. Save the plan again.")
            if key == "polygons":
                outline: Entry = {"polygon": found.ring(listed(shape.get("polygon"), where), where)}
            else:
                circle = keyed(shape.get("circle"), where)
                outline = found.point(listed(circle.get("center"), where), where)
                outline["radius_m"] = number(circle.get("radius"), where)
            _fence(outline, where, found, inclusion=inclusion)


def _fence(outline: Entry, where: str, found: Findings, *, inclusion: bool) -> None:
    if inclusion and found.geofence:
        found.drop("a further inclusion fence, which the route may leave,", where)
    elif inclusion:
        found.fence(outline, where)
    else:
        found.zones.append(outline)


def rally_point(pair: Sequence[Any], where: str, found: Findings) -> None:
    found.stations.append(found.point(pair, where, f"rally {len(found.stations) + 1}"))
    found.remark("The heights of its rally points are not used.")
    found.remark(
        "Rally points are taken as stations, each assumed to have a charger. Delete those that "
        "have none, or the drone will land there to charge."
    )


def _follow(items: list[Item], found: Findings) -> None:
    found.ordered = True
    remaining, last = iter(items), None
    flying = [k for k, item in enumerate(items) if item.command in _HOLDS + _LOITERS + _TAKEOFFS]
    on_the_way = {id(item) for item in items[: max(flying, default=0)]}
    for item in remaining:
        if item.command in _HOLDS + _LOITERS:
            _visit(item, found)
            last = found.sites[-1] if found.sites else None
        elif item.command in _LANDINGS and id(item) in on_the_way and _on_earth(item):
            found.sites.append(last := _point(item, found, f"landing {item.label}".strip()))
            found.remark(
                "A landing in mid-mission becomes a site, which is visited in the air. Make it a "
                "station if it has a charger."
            )
        elif last and _acts(item, last, found):
            continue
        elif item.command == _CHANGE_SPEED and item.param(1) in (0, 1) and item.param(2) > 0:
            found.speeds_mps.append(item.param(2))  # air or ground speed, not climb or descent
        elif item.command in _TAKEOFFS + _ENDINGS:
            found.left_out["take-off, landing or return command(s)"] += 1
            if item.command in _TAKEOFFS and found.base is None and _on_earth(item):
                found.home(_point(item, found))
            elif _on_earth(item) and _is_away(item, found.base):
                place = f"{item.param(5):.6f}, {item.param(6):.6f}"
                found.drop(f"the take-off or landing at {place}", item.label_or_place)
        elif item.command in (_DELAY, _CONDITION_DELAY):
            # The second holds up only the commands after it, while the drone flies on.
            wait = f"of {item.param(1):g} s" if item.param(1) >= 0 else "until a time of day"
            found.drop(f"the delay {wait}", item.label_or_place)
        elif item.command == _JUMP:
            found.left_out["jump(s), so nothing is repeated"] += 1
        elif item.command == _RALLY:
            rally_point(item.params[4:6], item.where, found)
        elif item.command in (_INCLUSION_CIRCLE, _EXCLUSION_CIRCLE):
            circle = _point(item, found) | {"radius_m": item.param(1)}
            _fence(circle, item.where, found, inclusion=item.command == _INCLUSION_CIRCLE)
        elif item.command in (_INCLUSION_CORNER, _EXCLUSION_CORNER):
            _polygon(item, remaining, found)
        else:
            found.left_out["other command(s), such as for the camera"] += 1
            found.drop(f"command {item.command:g}", item.label_or_place)
    for item in items:
        is_a_climb = item.command in _TAKEOFFS and item.frame in _ABOVE_HOME + _ABOVE_TERRAIN
        if is_a_climb and item.param(7) > max(found.heights_m, default=0):
            found.drop(f"the take-off's height of {item.param(7):g} m", item.label_or_place)


def _is_away(item: Item, base: Entry | None) -> bool:
    if base is None:
        return True
    return max(abs(item.param(5) - base["lat"]), abs(item.param(6) - base["lon"])) > _AT_HOME_DEG


def _acts(item: Item, site: Entry, found: Findings) -> bool:
    """Whether it is one that a site can keep, of the waypoint before it."""
    before = dict(site)
    if item.command == _DELAY and item.param(1) > 0:
        site["hover_s"] = site.get("hover_s", 0) + item.param(1)
    elif item.command in _PHOTOS and item.param(3 if item.command == 2000 else 5) == 1:
        site["photo"] = True
        if "photo" in before:
            found.drop("a further photograph", item.label_or_place)
    elif item.command == _TURN and not item.param(4):  # which would make it relative
        site["heading_deg"] = item.param(1) % 360
    elif item.command in _TILTS and abs(item.param(1)) <= 90:
        site["gimbal_pitch_deg"] = item.param(1)
        if item.param(2) or item.param(3):
            found.drop("the gimbal's yaw, roll or rate", item.label_or_place)
    else:
        return False
    for key in ("heading_deg", "gimbal_pitch_deg"):
        if key in before and before[key] != site[key]:
            found.drop(f"an earlier {key}", site.get("name", item.where))
    return True


def _on_earth(item: Item) -> bool:
    return item.located and item.frame in _ABOVE_SEA + _ABOVE_HOME + _ABOVE_TERRAIN


def _point(item: Item, found: Findings, name: str | None = None) -> Entry:
    return found.point(item.params[4:6], item.where, name)


def _polygon(first: Item, remaining: Iterator[Item], found: Findings) -> None:
    count = int(min(max(first.param(1), 1), 1e6))
    corners = [first, *islice(remaining, count - 1)]
    if len(corners) < count or any(corner.command != first.command for corner in corners):
        raise InputError(f"{first.where}: this fence lacks some of its {count} corners. Mend it.")
    outline = {"polygon": found.ring([corner.params[4:6] for corner in corners], first.where)}
    _fence(outline, first.where, found, inclusion=first.command == _INCLUSION_CORNER)


def _visit(item: Item, found: Findings) -> None:
    hold_s = max(item.param(1), 0.0) if item.command in _HOLDS else 0.0
    if item.command in _LOITERS:
        found.remark("A loiter with no set time is a plain visit. Give its site a hover_s.")
    if not item.located:
        found.left_out['waypoint(s) at 0°, 0°, which means "here"'] += 1
        if hold_s and found.sites:
            found.sites[-1]["hover_s"] = found.sites[-1].get("hover_s", 0) + hold_s
            found.remark('The time held "here" is added to the site before.')
        return
    if not _on_earth(item):
        found.left_out["waypoint(s) in a local frame, with no latitude and longitude"] += 1
        return
    site = _point(item, found, item.label and f"wp {item.label}")
    site |= {"hover_s": hold_s} if hold_s else {}
    if item.command == _WAYPOINT and item.param(4):  # most programs write 0 for any heading
        site["heading_deg"] = item.param(4) % 360
    found.sites.append(site)
    if item.command == _WAYPOINT and (item.param(2) or item.param(3)):
        found.drop("the radius", site.get("name", item.where))
    if item.frame in _ABOVE_SEA:
        found.remark("Heights above sea level are not used. Set altitude_m, above the base.")
    elif item.param(7):  # 0 keeps the height that the drone has
        found.fly_at(site, item.param(7))
        if item.frame in _ABOVE_TERRAIN:
            found.remark(ABOVE_GROUND)
