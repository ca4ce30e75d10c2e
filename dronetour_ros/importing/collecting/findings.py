"""The collector that a reader hands each place to."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.importing.angles import position
from dronetour_ros.importing.collecting.fields import (
    ALSO_READ,
    AREA_KEYS,
    CAMERA_KEYS,
    KEYS_OF,
    KINDS,
    LINE_KEYS,
    MAX_NAME_CHARS,
    NEVER_MISSED,
    RADII_M,
    ZONE_KEYS,
    Entry,
    Pair,
    charges,
    has_radius,
    is_filled,
    is_on,
    kind_of,
    named,
    numbers,
    times,
)
from dronetour_ros.importing.collecting.wording import printable
from dronetour_ros.importing.forbidden.markings import NO, YES, is_forbidden, mark_of
from dronetour_ros.importing.forbidden.volume import Volume, check_corners, is_within
from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.terrain.grid import Floats

MAX_POINTS = 100_000  # before those at one place are merged
_SURVEY_NAME_CHARS, _DBF_CHARS, _LOOKED_BACK = 140, 10, 1000


class Findings:
    """A collector of the places in a file.

    What a reader has come across so far. `where` says where in the file, for messages.
    """

    def __init__(self, polygons: str | None = None, lines: str | None = None) -> None:
        """What the operator says that unmarked `polygons` and `lines` are, if anything."""
        self.polygons_are, self.lines_are = polygons, lines
        self.areas: list[Entry] = []
        self.lines: list[Entry] = []
        self.camera: Entry | None = None
        self.geofence: Entry | None = None
        self.guessed_zones = self.guessed_lines = 0
        self.base: Entry | None = None
        self.sites: list[Entry] = []
        self.stations: list[Entry] = []
        self.zones: list[Entry] = []
        self.heights_m: list[float] = []  # above the take-off or the ground
        self.speeds_mps: list[float] = []
        self.left_out: Counter[str] = Counter()
        self.remarks: dict[str, None] = {}
        self.ordered = False  # the file gives an order to fly in
        self.marks_sites = False  # it says which points are sites, so its lines are only drawings
        self.airspace: list[Volume] = []
        self.dropped: dict[str, list[str]] = {}  # by what is not used: of which places
        self.marked: dict[str, list[str]] = {}  # by the field that forbids them: which places
        self.title: Mapping[
            str, str
        ] = {}  # of the file or a part of it, if that forbids its places
        self._points = self._corners = 0

    def is_forbidden(self, fields: Mapping[str, Any]) -> bool:
        return is_forbidden({**fields, **self.title})

    def name_unused(self, fields: Mapping[str, Any], read: Sequence[str], where: str) -> None:
        whose = named(fields.get("name")).get("name", where)
        if (mark := mark_of({**fields, **self.title})) not in (None, "kind"):
            self.marked.setdefault(printable(mark)[:40], []).append(whose)
        for key, value in fields.items():
            if key not in (*read, *NEVER_MISSED, mark) and is_filled(value):
                self.drop(printable(key)[:40], whose)

    def drop(self, what: str, whose: str) -> None:
        self.dropped.setdefault(what, []).append(whose)

    def publish(self, volume: Volume) -> None:
        self._corners += len(volume.points_deg) + sum(map(len, volume.holes_deg))
        check_corners(self._corners)
        self.airspace.append(volume)

    def fly_at(self, site: Entry, height_m: float | None) -> None:
        """Above the take-off or the ground. The highest of a file becomes the cruise."""
        if height_m:
            self.heights_m.append(height_m)
            if 1 <= height_m <= 10_000:
                site["altitude_m"] = height_m
            elif site:
                self.drop(f"the height {height_m:g} m", site.get("name", "a site"))

    def fence(self, shape: Entry, where: str) -> None:
        if self.geofence and self.geofence != shape:
            raise InputError(f"{where}: is a second geofence, and a mission has one. Keep one.")
        self.geofence = shape

    def remark(self, text: str) -> None:
        self.remarks[text] = None

    def point(self, pair: Pair, where: str, name: Any = None) -> Entry:
        self._points += 1
        if self._points > MAX_POINTS:
            raise InputError(f"holds more than the limit of {MAX_POINTS} points. Thin them out.")
        lat, lon = position(pair, where)
        return named(name) | {"lat": lat, "lon": lon}

    def place(self, pair: Pair, where: str, fields: Mapping[str, Any]) -> str:
        """A point, whose `fields` may give its name, its kind and that kind's keys."""
        entry = self.point(pair, where, fields.get("name"))
        if entry["lat"] == entry["lon"] == 0:
            self.left_out["point(s) at 0°, 0°, which means no position"] += 1
            return "via"
        if kind_of(fields) == "rover_stop" or (
            kind_of(fields) == "station" and fields.get("rover")
        ):
            self.left_out["stop(s) of a rover, which have no charger of their own"] += 1
            return "via"
        if kind_of(fields) == "geofence":
            self.fence(
                entry | {"radius_m": self._radius_m(fields, where, "geofence's centre")}, where
            )
            self.name_unused(fields, [*RADII_M], where)
            return "geofence"
        kind, name = self._kind(fields, entry.get("name", "")), entry.get("name", where)
        if kind == "via":
            self.left_out["turn(s) round a zone"] += 1
            return kind
        for key, value in numbers(fields, where, KEYS_OF[kind]).items():
            if value or key != "hover_s":
                entry[key] = int(value) if value.is_integer() else value
        read = [*KEYS_OF[kind], *ALSO_READ[kind]]
        if kind == "site" and kind_of(fields) == "site":  # else it may be above the sea
            entry |= numbers(fields, where, ["altitude_m"])
            read.append("altitude_m")
        if kind == "site" and str(fields.get("photo")).lower() not in (*YES, *NO):
            read.remove("photo")
        self.name_unused(fields, read, where)
        if kind == "site":
            self.sites.append(entry | is_on(fields, "photo") | times(fields, where))
        elif kind == "no_fly":
            self.zones.append(entry | {"radius_m": self._radius_m(fields, where, "point")})
        elif kind == "base":
            self.home(entry | ({} if charges(fields, where) else {"charges": False}))
        elif charges(fields, where):
            self.stations.append(entry)
        else:
            self.left_out[f"station(s) with no charger ({name})"] += 1
        return kind

    def _radius_m(self, fields: Mapping[str, Any], where: str, noun: str) -> float:
        for key, value in numbers(fields, where, [*RADII_M]).items():
            if value <= 0:
                break
            if key == "radius":
                self.remark("A radius with no unit is taken to be in metres.")
            radius_m = round(value * RADII_M[key], 3)
            return int(radius_m) if radius_m.is_integer() else radius_m
        if (mark := mark_of(fields := {**fields, **self.title})) is None:
            raise InputError(f"{where}: a {noun} needs a radius_m above 0. Add it.")
        # Circles round the corners of a zone would leave its inside open.
        corners = " If the points are corners of a zone, only a polygon closes its inside."
        raise InputError(
            f"{where}: a no-fly {noun} needs a radius_m above 0. Add it, draw it as a polygon, or "
            f"give it `kind: {'site' if noun == 'point' else 'line'}` if it is not forbidden. It "
            f"is marked by {mark[:40]}: {fields[mark]!r:.60}.{corners * (noun == 'point')}"
        )

    def forbidden_line(self, pairs: Sequence[Pair], where: str, fields: Mapping[str, Any]) -> None:
        """It becomes the strip within its radius. A closed one needs none: it is an outline."""
        if not has_radius(fields) and _encloses([position(pair, where) for pair in pairs]):
            self.area([pairs], where, fields)
            return
        self.name_unused(fields, (*RADII_M, *ZONE_KEYS), where)
        radius_m, points = self._radius_m(fields, where, "line"), self._line_points(pairs, where)
        frame = LocalFrame.at(points[0]["lat"], points[0]["lon"])
        line = shapely.LineString([frame.to_xy(point["lat"], point["lon"]) for point in points])
        if not line.length + radius_m < 1e6:
            raise InputError(f"{where}: is over 1,000 km long or wide. Correct it.")
        strip = line.buffer(radius_m, cap_style="square", join_style="mitre")
        corners = [frame.to_lat_lon(*xy) for xy in strip.exterior.coords]
        self.polygon([(round(a, 8), round(b, 8)) for a, b in corners], where, fields.get("name"))
        self.zones[-1] |= numbers(fields, where, ZONE_KEYS)

    def _kind(self, fields: Mapping[str, Any], name: str) -> str:
        given = kind_of(fields)
        self.marks_sites |= given == "site"
        if self.is_forbidden(fields):
            return "no_fly"
        if given in KINDS:
            return KINDS[given]
        if name.lower() in ("base", "home") and self.base is None:
            self.remark(f"The point called '{name}' is taken as the base.")
            return "base"
        if given:
            self.remark("Points of a kind other than base, station, via or no_fly are sites.")
            self.drop(f"the kind '{given[:30]}'", name or "a point")
        return "site"

    def home(self, entry: Entry) -> None:
        if self.base is None:
            self.base = entry
        elif (entry["lat"], entry["lon"]) != (self.base["lat"], self.base["lon"]):
            self.left_out["further base(s)"] += 1

    def line(self, pairs: Sequence[Pair], where: str, name: Any = None) -> None:
        self.ordered = True
        stem = printable(name or "")[: MAX_NAME_CHARS - 10]
        for index, pair in enumerate(pairs, 1):
            self.place(pair, f"{where}, point {index}", {"name": stem and f"{stem} {index}"})

    def ring(self, pairs: Sequence[Pair], where: str) -> list[Entry]:
        corners = [self.point(pair, where) for pair in pairs]
        if len(corners) > 1 and corners[0] == corners[-1]:
            corners.pop()
        if len(corners) < 3:
            raise InputError(f"{where}: a polygon needs 3 corners or more. Mend or remove it.")
        return corners

    def polygon(self, pairs: Sequence[Pair], where: str, name: Any = None) -> None:
        self.zones.append(named(name) | {"polygon": self.ring(pairs, where)})

    def area(self, rings: Sequence[Sequence[Pair]], where: str, fields: Mapping[str, Any]) -> None:
        """A drawn polygon: its outline, then its holes."""
        kind, outline = kind_of(fields), rings[0] if rings else []
        is_marked = kind in ("area", "geofence") or self.is_forbidden(fields)
        corners, others = self.ring(outline, where), [self.ring(ring, where) for ring in rings[1:]]
        if kind == "area" or (self.polygons_are == "areas" and not is_marked):
            self.marks_sites |= is_marked
            holes = [ring for ring in others if _outline(ring).intersects(_outline(corners))]
            if len(holes) < len(others):
                self.drop(
                    "a hole that lies outside the outline",
                    named(fields.get("name")).get("name", where),
                )
            shape = {"polygon": corners} | ({"holes": holes} if holes else {})
            if any(area["polygon"] == shape["polygon"] for area in self.areas[-_LOOKED_BACK:]):
                self.remark("Some areas have the same outline, and each is flown. Delete a repeat.")
            self.areas.append(self._survey(fields, where, AREA_KEYS) | shape)
            return
        if kind == "geofence":
            self.fence(named(fields.get("name")) | {"polygon": corners}, where)
            self.zones += ({"polygon": ring} for ring in others)
            self.name_unused(fields, (), where)
            return
        keys = ZONE_KEYS if is_marked else ()
        outside = [ring for ring in others if not is_within(_degrees(ring), _degrees(corners))]
        for ring in (corners, *outside):
            self.zones.append(
                named(fields.get("name")) | {"polygon": ring} | numbers(fields, where, keys)
            )
        self.name_unused(fields, keys, where)
        filled = len(others) - len(outside)
        self.left_out["hole(s) in a polygon, whose whole outline is kept clear"] += filled
        if not (is_marked or self.polygons_are):
            self.guessed_zones += 1
            self.remark(
                "Polygons are taken as no-fly zones. If they are to be mapped, add "
                "--polygons areas; delete any that is something else."
            )

    def _line_points(self, pairs: Sequence[Pair], where: str) -> list[Entry]:
        points = [self.point(pair, where) for pair in pairs]
        if len(points) < 2:
            raise InputError(f"{where}: a line needs 2 points or more. Mend or remove it.")
        return points

    def line_to_fly(self, pairs: Sequence[Pair], where: str, fields: Mapping[str, Any]) -> None:
        points = self._line_points(pairs, where)
        self.lines.append(self._survey(fields, where, LINE_KEYS) | {"points": points})

    def _survey(self, fields: Mapping[str, Any], where: str, keys: Sequence[str]) -> Entry:
        if any(fields.get(key) or fields.get(key[:_DBF_CHARS]) for key in CAMERA_KEYS):
            self.remark(f"Its {', '.join(CAMERA_KEYS)} need a camera, and are left out. Add them.")
        of_the_camera = (*CAMERA_KEYS, *(key[:_DBF_CHARS] for key in CAMERA_KEYS))
        self.name_unused(fields, (*keys, *of_the_camera, "cross_hatch"), where)
        entry = named(fields.get("name"), _SURVEY_NAME_CHARS) | numbers(fields, where, keys)
        return entry | (is_on(fields, "cross_hatch") if "direction_deg" in keys else {})


def _encloses(points_deg: Sequence[tuple[float, float]]) -> bool:
    """A line that is drawn out and back also ends where it began."""
    return len(points_deg) > 3 and bool(shapely.LineString(points_deg).is_ring)


def _degrees(ring: Sequence[Entry]) -> Floats:
    return np.array([(corner["lat"], corner["lon"]) for corner in ring])


def _outline(ring: Sequence[Entry]) -> shapely.Geometry:
    return shapely.make_valid(shapely.Polygon(_degrees(ring)))
