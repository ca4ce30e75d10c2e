"""A table's columns that hold one of the mission's quantities under another name or unit."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from dronetour_ros.errors import InputError
from dronetour_ros.io.tables import Table
from dronetour_ros.io.units import FOOT_M, NAUTICAL_MILE_M

Units = Mapping[str, float]  # by their names, in lower case and with only their letters

LENGTHS_M: Units = (
    dict.fromkeys(("m", "meter", "meters", "metre", "metres"), 1.0)
    | dict.fromkeys(("ft", "feet"), FOOT_M)
    | {"km": 1e3, "nm": NAUTICAL_MILE_M}
)
_TIMES_S: Units = dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0) | dict.fromkeys(
    ("min", "mins", "minute", "minutes"), 60.0
)
_WITH_A_UNIT = re.compile(r"([-+]?[\d.,]*\d)\s*([a-z][a-z/]*)\.?", re.IGNORECASE)
_ABOVE_GROUND = "(agl|aboveground)"
# By the mission's key: the words before the unit, and those that must stand on either side of it.
# A floor that does not say above what may count from the sea, and would then open closed air.
_HEADINGS: dict[str, tuple[str, str, Units]] = {
    "hover_s": ("(hover|dwell|hold|loiter|wait|stay|delay)(time|duration)?", "", _TIMES_S),
    "radius_m": ("radius|buffer", "", LENGTHS_M),
    "floor_m": ("floor|lower(limit)?", _ABOVE_GROUND, LENGTHS_M),
    "top_m": ("top|ceiling|upper(limit)?", _ABOVE_GROUND, LENGTHS_M),
}


class Column(NamedTuple):
    """A column of one quantity. `unit` is its heading's, if that has one."""

    at: int
    units: Units
    unit: str | None = None

    def value(self, table: Table, line: int, cells: list[str]) -> float | None:
        """In SI. None unless the cell is a number, and it and its heading give one unit."""
        text, factors = cells[self.at].strip(), {self.units[self.unit]} if self.unit else set()
        if match := _WITH_A_UNIT.fullmatch(text):
            if (unit := match[2].lower().replace("/", "")) not in self.units:
                return None
            text, factors = match[1], factors | {self.units[unit]}
        if len(factors) != 1 or not re.search(r"\d", text):
            return None
        try:
            return round(table.number(text, line, self.at) * factors.pop(), 3)
        except InputError:
            return None


def quantity_columns(keys: list[str]) -> dict[str, Column]:
    """The first of each. `keys` are the headings in lower case, with only letters and digits."""
    found: dict[str, Column] = {}
    for name, (words, above, units) in _HEADINGS.items():
        unit = f"(?P<unit>{'|'.join(units)})?"
        pattern = re.compile(f"(?=.*{above})({words})({above})?(in)?{unit}({above})?")
        for at, key in enumerate(keys):
            if match := pattern.fullmatch(key):
                found.setdefault(name, Column(at, units, match["unit"]))
    return found
