"""A table with a row for each place, Litchi's included."""

from __future__ import annotations

import json
import math
import re
import unicodedata

import numpy as np
import shapely

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import AREA_KEYS, LINE_KEYS, NUMBER_KEYS, Entry
from dronetour_ros.importing.collecting.findings import Findings
from dronetour_ros.importing.collecting.quantities import LENGTHS_M, Column, Units, quantity_columns
from dronetour_ros.importing.collecting.wording import ABOVE_GROUND, UNUSED_HEIGHTS, some
from dronetour_ros.importing.forbidden.markings import is_forbidden, titled
from dronetour_ros.importing.maps import read_features
from dronetour_ros.io.tables import Table, text_table
from dronetour_ros.io.units import FOOT_M, SPEEDS_MPS

_SPEEDS_MPS = {f"speed{unit}": unit_mps for unit, unit_mps in SPEEDS_MPS.items()}
_ORDER = ("(visit|flight|fly)?(order|sequence|seq)|reihenfolge|ordre|orden",)
_MAY_BE_THOUSANDS = re.compile(r"[1-9][.,]\d{3}( ?(m|ft))?")
_OF_A_ZONE_OR_PAD = re.compile("radius|buffer|top|ceiling|upper|elevation")
_LITCHI_STAY, _LITCHI_PHOTO, _LITCHI_ACTIONS = 0, 1, 15
_LITCHI_ANGLES = {4.0: "heading_deg", 5.0: "gimbal_pitch_deg"}
_ABOVE = "agl|abovegrounds?(level)?|ato|abovetakeoff|abovehome|rel(ative)?"
_HEIGHT = re.compile(
    rf"(?=.*({_ABOVE}))(height|alt(itude)?|{_ABOVE})*(?P<unit>m|ft|feet)({_ABOVE})?"
)
_SHAPES = ("wkt|wktgeom|geometry|geom|thegeom",)
_WKT = re.compile(
    r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(.*)",
    re.IGNORECASE | re.DOTALL,
)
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


def _is_no_shape(text: str) -> bool:
    """An empty one, or the first cell of a total."""
    return bool(_TOTAL.fullmatch(text) or _WKT.fullmatch(text) or text.upper() in ("NULL", "-"))


def read_csv(name: str, text: str, found: Findings) -> None:
    table = text_table(name, text, _is_header)
    if not _is_header(table.header):
        raise InputError(
            "is not a plan, a waypoint file, KML, GPX or GeoJSON, and no row names the columns "
            f"`lat` and `lon` (the widest has {some(table.header)}). If it is a table, add such a "
            "header: the numbers do not show which is which."
        )
    for line in table.title:
        found.title = found.title or titled(line.strip(",;\t"))
    sheet = _Sheet(table, found)
    unplaced = [line for line, cells in table.rows if not sheet.take(line, cells)]
    sheet.put_in_order()
    read_features(sheet.features, found, {})
    if unplaced:
        found.left_out[f"row(s) with no place (line {some(unplaced)})"] += len(unplaced)
    sheet.report_unused()


def _shape(text: str, line: int, found: Findings) -> Entry | None:
    """From well-known text, as QGIS writes it, to GeoJSON. None for a cell that has no shape."""
    match = _WKT.fullmatch(text)
    if not (match or ("(" in text and re.search(r"\d[ ]+-?\d", text))):
        return None
    if match and match[1] not in (None, "4326", "4979"):
        raise InputError(f"line {line}: is in EPSG:{match[1][:10]}. Save it in WGS84 (EPSG:4326).")
    try:
        with np.errstate(all="ignore"):
            shape = shapely.from_wkt(f"{match[2]} {match[3]}" if match else text)
        if (
            shape.has_z
            and np.nan_to_num(shapely.get_coordinates(shape, include_z=True)[:, 2]).any()
        ):
            found.remark(UNUSED_HEIGHTS)
        return (
            None
            if shape.is_empty
            else dict(json.loads(shapely.to_geojson(shapely.force_2d(shape))))
        )
    except (shapely.errors.ShapelyError, ValueError, NotImplementedError):
        raise InputError(
            f"line {line}: {text!r:.40} is no point, line or polygon in well-known text. Mend it."
        ) from None


class _Sheet:
    """A reader of places from a spreadsheet's rows."""

    def __init__(self, table: Table, found: Findings) -> None:
        self._table, self._found = table, found
        self._keys = [_key(cell) for cell in table.header]
        hits = {field: _matching(self._keys, patterns) for field, patterns in _HEADERS.items()}
        self._columns = {field: indices[0] for field, indices in hits.items() if indices}
        self._used = set(self._columns.values())
        self._quantities = {
            field: column
            for field, column in quantity_columns(self._keys).items()
            if field not in self._columns
        }
        self._height_units = {k: m["unit"] for k in self._keys if (m := _HEIGHT.fullmatch(k))}
        # These would be heights as they stand, if their headings had a unit.
        self._bare_heights = [key for key in self._keys if _HEIGHT.fullmatch(f"{key}m")]
        self._has_units: dict[int, bool] = {}  # by column: whether its cells bring their own
        self._ranks: list[str] = []  # of the sites, as the cells of a column of their order
        self._order = _matching(self._keys, _ORDER)[:1]
        self._shapes = _matching(self._keys, _SHAPES)[:1]
        self._has_angles = {"lat", "lon"} <= self._columns.keys()
        self._heading: dict[str, str] = {}  # of the rows that follow, if it forbids them
        self.features: list[tuple[str, Entry]] = []  # the rows that are no single points
        self._litchi = "rotationdir" in self._keys or "actiontype1" in self._keys
        for axis in ("lat", "lon"):
            split = _matching(self._keys, (f"{axis}(g|itude|gitude)?(m|min|minutes|sec|seconds)",))
            if len(hits[axis]) > 1 or split:
                names = some(table.header[index] for index in hits[axis] + split)
                raise InputError(f"has {axis} in several columns ({names}). Give it in one.")
        if self._has_angles and self._keys[self._columns["lat"]] == "y":
            found.remark("Column x is taken as the longitude, and y as the latitude.")

    def take(self, line: int, cells: list[str]) -> bool:
        """Whether the row has a position. A comment, a heading or a total has none."""
        found, where = self._found, f"line {line}"
        text = cells[self._shapes[0]].strip() if self._shapes else ""
        shape = None if cells[0].startswith("# ") else _shape(text, line, found)
        if shape:
            self._used.update(self._shapes)
            pair = shape.get("coordinates", [])[1::-1]
        else:
            lat, lon = text, text
            if self._has_angles:
                lat, lon = (cells[self._columns[axis]].strip() for axis in ("lat", "lon"))
            if _is_aside(cells, lat, lon) or (not self._has_angles and _is_no_shape(text)):
                filled = [cell for cell in cells if cell.strip()]
                if len(filled) == 1 and (heading := titled(filled[0])):
                    self._heading = heading
                return False
            if not self._has_angles:
                raise InputError(
                    f"{where}: {text!r:.40} is no shape in well-known text. Correct it."
                )
            pair = self._signed(lat, "lat", cells), self._signed(lon, "lon", cells)
        fields = self._fields(line, cells)
        if shape and shape["type"] != "Point":
            fields |= {
                key: self._number(line, cells, _key(key)) for key in (*AREA_KEYS, *LINE_KEYS)
            }
            if "crosshatch" in self._keys:
                self._used.add(index := self._keys.index("crosshatch"))
                fields["cross_hatch"] = cells[index].strip()
            self.features.append((where, {"geometry": shape, "properties": fields}))
            is_a_site = False
        else:
            is_a_site = found.place(pair, where, fields) == "site"
        if is_a_site:
            found.fly_at(found.sites[-1], self._height_m(line, cells, fields))
            self._ranks += (cells[index].strip() for index in self._order)
            if speed := self._stated(line, cells, "speed", SPEEDS_MPS):
                found.speeds_mps.append(round(speed, 2))
            for key, unit_mps in _SPEEDS_MPS.items():
                if speed := self._number(line, cells, key):  # 0 keeps one that is not in the file
                    found.speeds_mps.append(round(speed * unit_mps, 2))
        else:
            found.name_unused(self._of_flying(cells) | {"name": fields.get("name")}, (), where)
        return True

    def _fields(self, line: int, cells: list[str]) -> Entry:
        fields: Entry = dict(self._heading)
        taken = set()
        for field, column in self._quantities.items():
            if (value := column.value(self._table, line, cells)) is not None:
                self._refuse_lost_thousands(line, cells, column.at, value)
                fields[field] = value
                taken.add(column.at)
            elif column.at not in self._columns.values() and cells[column.at].strip():
                fields[self._table.header[column.at]] = cells[column.at]  # to be named as unused
            self._used.add(column.at)
        for field, index in self._columns.items():
            if index in taken:
                continue
            if field in NUMBER_KEYS:
                fields[field] = self._number(line, cells, self._keys[index])
            else:
                fields[field] = _FORMULA_GUARD.sub("", cells[index].strip())
        # A column that is not read may still mark the place as forbidden.
        for index, (heading, cell) in enumerate(zip(self._table.header, cells, strict=False)):
            if index in (*self._columns.values(), *self._shapes) or not cell.strip():
                continue
            if not self._keys[index] or is_forbidden({heading: cell}):
                fields[heading or f"column {index + 1}"] = cell
        return fields | (self._litchi_row(line, cells) if self._litchi else {})

    def _of_flying(self, cells: list[str]) -> Entry:
        """The cells of heights and speeds, which only a site has a use for."""
        named = zip(self._keys, self._table.header, cells, strict=False)
        return {
            heading: cell.strip()
            for key, heading, cell in named
            if key in ("speed", *_SPEEDS_MPS, *self._height_units, *self._bare_heights)
        }

    def _height_m(self, line: int, cells: list[str], fields: Entry) -> float | None:
        """Only where the heading says what it is above, or the row is marked as ours would be."""
        found, units = self._found, dict(self._height_units)
        if self._litchi or str(fields.get("kind")).lower() == "site":
            units |= {"altitudem": "m", "altitudeft": "ft"}
        for key, unit in units.items():
            if height := self._number(line, cells, key):
                if unit != "m":
                    found.remark("Its heights are in feet, and are converted to metres.")
                if re.search("agl|ground", key):
                    found.remark(ABOVE_GROUND)
                return height if unit == "m" else round(height * FOOT_M, 2)
        for key in self._bare_heights:
            if height := self._stated(line, cells, key, LENGTHS_M):
                if re.search("agl|ground", key):
                    found.remark(ABOVE_GROUND)
                return round(height, 2)
        return None

    def _stated(self, line: int, cells: list[str], key: str, units: Units) -> float | None:
        """Under a heading with no unit, a cell that has its own."""
        if key not in self._keys or not re.search(r"\d", cells[index := self._keys.index(key)]):
            return None
        value = Column(index, units).value(self._table, line, cells)
        if self._has_units.setdefault(index, value is not None) != (value is not None):
            raise InputError(
                f"line {line}, column {self._table.header[index]!r}: only some cells have a unit. "
                "Give every cell its own, or put one in the heading."
            )
        if value is not None:
            self._used.add(index)
        return value

    def put_in_order(self) -> None:
        """By a column of whole numbers. Sites with none come last."""
        if not (any(self._ranks) and all(re.fullmatch("[0-9]{0,9}", r) for r in self._ranks)):
            return
        found, ranks = self._found, [float(rank or "inf") for rank in self._ranks]
        found.sites[:] = [found.sites[i] for i in np.argsort(ranks, kind="stable")]
        found.ordered = True
        self._used.update(self._order)
        if len(set(ranks) - {math.inf}) < len(ranks):
            found.remark(
                "Sites that share a number of their order, or have none, follow their rows."
            )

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
        heading, cell = self._table.header[index], cells[index].strip()
        if unit := re.search(
            r"(?<=[\d ])[a-z/]+$", cell, re.IGNORECASE
        ):  # that repeats the heading's
            is_repeated = unit[0].lower() in re.findall("[a-z/]+", heading.lower())[1:]
            cell = cell.removesuffix(unit[0] * is_repeated).strip()
        value = self._table.number(cell, line, index)
        self._refuse_lost_thousands(line, cells, index, value)
        return None if math.isnan(value) else value

    def _refuse_lost_thousands(self, line: int, cells: list[str], index: int, value: float) -> None:
        """Positions from a web map have decimal points, even where 1.000 means a thousand."""
        cell, key = cells[index].strip(), self._keys[index]
        is_small = self._table.delimiter != "," and _MAY_BE_THOUSANDS.fullmatch(cell) and value < 10
        if is_small and _OF_A_ZONE_OR_PAD.match(key) and not key.endswith(("km", "nm")):
            raise InputError(
                f"line {line}, column {self._table.header[index]!r}: {cell!r} could have a decimal "
                "mark or a thousands mark. Write it with no mark, or with fewer decimals."
            )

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
        for index in unused:
            if self._keys[index] in self._bare_heights:
                self._found.remark(
                    f"The heights in {some([self._table.header[index]])} have no unit, and are not "
                    "used. Add (m) or (ft) to that heading."
                )
            elif re.match("alt|ele|height", self._keys[index]):
                self._found.remark(UNUSED_HEIGHTS)
