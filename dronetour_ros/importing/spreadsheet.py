"""A table with a row for each place, Litchi's included."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from typing import Any

import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import NUMBER_KEYS, Entry
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.wording import ABOVE_GROUND, UNUSED_HEIGHTS, some
from dronetour_ros.importing.forbidden.markings import is_forbidden
from dronetour_ros.importing.maps import read_geojson
from dronetour_ros.io.tables import Table, text_table
from dronetour_ros.io.units import FOOT_M, KMH_MPS, KNOT_MPS, MPH_MPS

_SPEEDS_MPS = {"speedms": 1.0, "speedkmh": KMH_MPS, "speedmph": MPH_MPS}
_SPEEDS_MPS |= {"speedmps": 1.0, "speedkt": KNOT_MPS, "speedkn": KNOT_MPS}
_LITCHI_STAY, _LITCHI_PHOTO, _LITCHI_ACTIONS = 0, 1, 15
_LITCHI_ANGLES = {4.0: "heading_deg", 5.0: "gimbal_pitch_deg"}
_ABOVE = "agl|abovegrounds?(level)?|ato|abovetakeoff|abovehome|rel(ative)?"
_HEIGHT = re.compile(
    rf"(?=.*({_ABOVE}))(height|alt(itude)?|{_ABOVE})*(?P<unit>m|ft|feet)({_ABOVE})?"
)
_SHAPES = ("wkt|wktgeom|geometry|geom|thegeom",)
_DEGREES = "(dd|dms|ddm|deg(rees|min|minsec)?|decimal|wgs84|[nsew]|north|south|east|west){0,4}"
# The headers of each column, best first, as `_key` spells them.
_HEADERS = {
    "lat": (f"(gps|decimal)?(lat|latitude|latitud|latitudine|breite|breitengrad){_DEGREES}", "y"),
    "lon": (
        f"(gps|decimal)?(lon|lng|long|longitude|longitud|longitudine|lange|langengrad){_DEGREES}",
        "x",
    ),
    "name": (
        "name|nom|nombre|nome",
        "(site|point|waypoint|place|location)name",
        "label|title|site|waypoint|point|place|location",
        "(site|point)?id",
    ),
    "kind": ("kind",),
    "charges": ("charges",),
    **{key: (key,) for key in ("rover", "photo", "after")},
    "window_s": ("windows",),
    **{key: (key.replace("_", ""),) for key in NUMBER_KEYS},
}
_HEMISPHERES = ("n", "s", "e", "w", "north", "south", "east", "west")
_TOTAL = re.compile(r"(grand |sub)?totals?:?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[]?(°|dd|deg|degrees|-)[)\]]?", re.IGNORECASE)
_FORMULA_GUARD = re.compile(r"^'(?='*[=+\-@\t\r])")


def _key(header: str) -> str:
    return re.sub(r"[^a-z0-9]", "", unicodedata.normalize("NFKD", header).lower())


def _matching(keys: list[str], patterns: tuple[str, ...]) -> list[int]:
    hits = ([i for i, key in enumerate(keys) if re.fullmatch(p, key)] for p in patterns)
    return next(filter(None, hits), [])


def _is_header(cells: list[str]) -> bool:
    keys = [_key(cell) for cell in cells]
    has_both = all(_matching(keys, _HEADERS[axis]) for axis in ("lat", "lon"))
    return has_both or bool(_matching(keys, _SHAPES))


def _is_aside(cells: list[str], lat: str, lon: str) -> bool:
    """A comment, a heading, a row of units or a total. #1 is a name, and #REF! a fault."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    if not (lat or lon) or cells[0].startswith("# ") or re.match(r"#[-\d]", lat):
        return True
    if len(filled) == 1 and re.search(r"[^\W\d]{3}", filled[0]):
        return True
    return bool(_TOTAL.fullmatch(filled[0]) or (_UNIT.fullmatch(lat) and _UNIT.fullmatch(lon)))


def read_csv(name: str, text: str, found: Findings) -> None:
    table = text_table(name, text, _is_header)
    if not _is_header(table.header):
        raise InputError(
            "is not a plan, a waypoint file, KML, GPX or GeoJSON, and no row names the columns "
            f"`lat` and `lon` (the widest has {some(table.header)}). If it is a table, add such a "
            "header: the numbers do not show which is which."
        )
    if columns := _matching([*map(_key, table.header)], _SHAPES):
        read_geojson({"type": "FeatureCollection", "features": _features(table, columns[0])}, found)
        return
    sheet = _Sheet(table, found)
    unplaced = [line for line, cells in table.rows if not sheet.take(line, cells)]
    if unplaced:
        found.left_out[f"row(s) with no place (line {some(unplaced)})"] += len(unplaced)
    sheet.report_unused()


def _features(table: Table, column: int) -> list[Entry]:
    """QGIS writes each shape as well-known text, with its attributes beside it."""
    features = []
    for line, cells in table.rows:
        text = re.sub(r"(?i)(point|string|polygon)(zm|z|m)\b", r"\1 \2", cells[column].strip())
        try:
            shape = (
                json.loads(shapely.to_geojson(shapely.force_2d(shapely.from_wkt(text))))
                if text
                else None
            )
        except (shapely.errors.ShapelyError, ValueError, NotImplementedError):
            raise InputError(f"line {line}: {text!r:.40} is no shape in well-known text.") from None
        fields: Entry = {
            heading: table.number(cell, line, k)
            if cell and heading.lower() in NUMBER_KEYS
            else cell
            for k, (heading, cell) in enumerate(zip(table.header, cells, strict=False))
            if k != column
        }
        features.append({"geometry": shape, "properties": fields})
    return features


class _Sheet:
    """A reader of places from a spreadsheet's rows."""

    def __init__(self, table: Table, found: Findings) -> None:
        self._table, self._found = table, found
        self._keys = [_key(cell) for cell in table.header]
        hits = {field: _matching(self._keys, patterns) for field, patterns in _HEADERS.items()}
        self._columns = {field: indices[0] for field, indices in hits.items() if indices}
        self._used = set(self._columns.values())
        self._litchi = "rotationdir" in self._keys or "actiontype1" in self._keys
        for axis in ("lat", "lon"):
            split = _matching(self._keys, (f"{axis}(g|itude|gitude)?(m|min|minutes|sec|seconds)",))
            if len(hits[axis]) > 1 or split:
                names = some(table.header[index] for index in hits[axis] + split)
                raise InputError(f"has {axis} in several columns ({names}). Give it in one.")
        if self._keys[self._columns["lat"]] == "y":
            found.remark("Column x is taken as the longitude, and y as the latitude.")

    def take(self, line: int, cells: list[str]) -> bool:
        """Whether the row has a position. A comment, a heading or a total has none."""
        lat, lon = (cells[self._columns[axis]].strip() for axis in ("lat", "lon"))
        if _is_aside(cells, lat, lon):
            return False
        fields: dict[str, Any] = {}
        for field, index in self._columns.items():
            if field in NUMBER_KEYS:
                fields[field] = self._number(line, cells, self._keys[index])
            else:
                fields[field] = _FORMULA_GUARD.sub("", cells[index].strip())
        # A column that is not read may still mark the place as forbidden.
        for heading, cell in zip(self._table.header, cells, strict=False):
            if _key(heading) not in ("name", "kind") and is_forbidden({heading: cell}):
                fields[heading] = cell
        if self._litchi:
            fields |= self._litchi_row(line, cells)
        pair = self._signed(lat, "lat", cells), self._signed(lon, "lon", cells)
        if self._found.place(pair, f"line {line}", fields) == "site":
            self._found.fly_at(self._found.sites[-1], self._height_m(line, cells, fields))
            for key, unit_mps in _SPEEDS_MPS.items():
                if speed := self._number(line, cells, key):  # 0 keeps one that is not in the file
                    self._found.speeds_mps.append(round(speed * unit_mps, 2))
        return True

    def _height_m(self, line: int, cells: list[str], fields: Entry) -> float | None:
        """Only where the heading says what it is above, or the row is marked as ours would be."""
        found = self._found
        units = {key: match["unit"] for key in self._keys if (match := _HEIGHT.fullmatch(key))}
        if self._litchi or str(fields.get("kind")).lower() == "site":
            units |= {"altitudem": "m", "altitudeft": "ft"}
        for key, unit in units.items():
            if height := self._number(line, cells, key):
                if unit != "m":
                    found.remark("Its heights are in feet, and are converted to metres.")
                if re.search("agl|ground", key):
                    found.remark(ABOVE_GROUND)
                return height if unit == "m" else round(height * FOOT_M, 2)
        return None

    def _signed(self, angle: str, axis: str, cells: list[str]) -> str:
        """With the hemisphere that a column of its own, or its header, gives it."""
        index, letters = self._columns[axis], "ns" if axis == "lat" else "ew"
        own = _matching(self._keys, (f"{letters}|{axis}[a-z]*(ref|dir|hem[a-z]*)",))
        north, east = ([*cells, ""][self._columns[a] + 1].strip().upper() for a in ("lat", "lon"))
        if not own and north in ("N", "S") and east in ("E", "W"):
            own = [index + 1]
        if own:
            self._used.add(own[0])
            return f"{angle} {cells[own[0]].strip()[:1]}"
        words = re.findall("[a-z]+", self._table.header[index].lower())
        named = {word[0] for word in words if word in _HEMISPHERES and "m" not in words}  # d m s
        if named in ({"s"}, {"w"}) and not re.search("[NSEWnsew]", angle):
            return f"{angle} {named.pop()}"
        return angle

    def _number(self, line: int, cells: list[str], key: str) -> float | None:
        if key not in self._keys:
            return None
        index = self._keys.index(key)
        self._used.add(index)
        unit = re.search(r"[_(](\w{1,2})\)?$", self._table.header[index])
        cell = cells[index].strip().removesuffix(f" {unit[1]}" if unit else "")
        value = self._table.number(cell, line, index)
        return None if math.isnan(value) else value

    def _litchi_row(self, line: int, cells: list[str]) -> Entry:
        """What its actions do there."""
        found, work = self._found, {"hover_s": 0.0}
        found.ordered = True
        if self._number(line, cells, "altitudemode") == 1:
            found.remark(ABOVE_GROUND)
        for slot in range(1, _LITCHI_ACTIONS + 1):
            action = self._number(line, cells, f"actiontype{slot}")
            parameter = self._number(line, cells, f"actionparam{slot}") or 0.0
            if action == _LITCHI_STAY:
                work["hover_s"] += parameter / 1000
            elif action == _LITCHI_PHOTO and "photo" not in work:
                work["photo"] = True
            elif action in _LITCHI_ANGLES and _LITCHI_ANGLES[action] not in work:
                work[_LITCHI_ANGLES[action]] = parameter
            elif action is not None and action > 0:
                found.left_out["camera or turning action(s)"] += 1
        return work

    def report_unused(self) -> None:
        unused = [i for i, key in enumerate(self._keys) if key and i not in self._used]
        if unused:
            self._found.remark(
                f"Columns not used: {some((self._table.header[i] for i in unused), 50)}."
            )
        if any(re.match("alt|ele|height", self._keys[index]) for index in unused):
            self._found.remark(UNUSED_HEIGHTS)
