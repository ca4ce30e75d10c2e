"""What one file holds, in the mission's own keys."""

from __future__ import annotations

from dataclasses import dataclass, field

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import (
    MAX_NAME_CHARS,
    NUMBER_KEYS,
    Entry,
    Pair,
    kind_of,
    number,
)
from dronetour_ros.importing.collecting.findings import MAX_POINTS, Findings
from dronetour_ros.importing.collecting.wording import (
    ABOVE_GROUND,
    UNUSED_HEIGHTS,
    counted,
    printable,
    some,
    text_of,
)
from dronetour_ros.importing.forbidden.volume import Volume

# Those of `collecting` were first published here.
__all__ = [
    "ABOVE_GROUND",
    "MAX_NAME_CHARS",
    "MAX_POINTS",
    "NUMBER_KEYS",
    "UNUSED_HEIGHTS",
    "WHICH_POLYGONS",
    "Entry",
    "Findings",
    "Imported",
    "Pair",
    "UnmarkedPolygonsError",
    "counted",
    "kind_of",
    "number",
    "printable",
    "some",
    "text_of",
]

WHICH_POLYGONS = (
    "its polygons could be areas to map or no-fly zones. Say which, with --polygons areas or "
    "--polygons zones"
)
KEEP_THE_ORDER = " To keep it, add --keep-order."


class UnmarkedPolygonsError(InputError):
    """A refusal of polygons that could be areas or zones, until the operator says which."""


@dataclass(frozen=True)
class Imported:
    """The parts of a mission that one file gave."""

    base: Entry | None = None
    sites: list[Entry] = field(default_factory=list)
    stations: list[Entry] = field(default_factory=list)
    no_fly: list[Entry] = field(default_factory=list)
    altitude_m: float | None = None  # above the base
    speed_mps: float | None = None
    notes: list[str] = field(default_factory=list)  # what was taken, and what left out
    source: str = "the file"
    marks_sites: bool = False  # then two of its sites at one place are meant as two
    areas: list[Entry] = field(default_factory=list)
    lines: list[Entry] = field(default_factory=list)
    camera: Entry | None = None
    geofence: Entry | None = None
    guessed_zones: int = 0  # polygons that nothing marks as zones or as areas
    airspace: list[Volume] = field(default_factory=list)  # as published, near and far
    guessed_lines: int = 0  # lines whose corners are sites, since nothing marks them
    loses_its_order: bool = False  # the file gives one, and the sites do not keep it
