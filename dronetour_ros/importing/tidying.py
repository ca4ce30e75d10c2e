"""One entry for each place, and a name of its own for each entry."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection

import numpy as np

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.fields import MAX_NAME_CHARS, Entry
from dronetour_ros.importing.collecting.wording import counted, some
from dronetour_ros.mission.model import MAX_PLACES

SAME_PLACE_M = 0.1
_DEGREE_M = 111_195.0  # on a sphere, which is close enough to tell one place from two


def tidy(
    base: Entry | None, stations: list[Entry], sites: list[Entry], apart: Collection[str]
) -> tuple[list[Entry], list[Entry], list[str]]:
    """Stations and sites, merged and named, and notes of what that changed.

    Sites named in `apart`, and stations, merge only with one of the same name or of none.
    """
    notes = []
    lost: dict[str, list[str]] = {}
    stations, repeats = _merged(
        stations, MAX_PLACES - 1, {s.get("name", "") for s in stations}, lost
    )
    if repeats:
        notes.append(f"Merged {counted(repeats, 'station(s)')} into a station at the same place.")
    sites, repeats = _merged(sites, MAX_PLACES - 1 - len(stations), apart, lost)
    if repeats:
        notes.append(f"Merged {counted(repeats, 'point(s)')} into a site at the same place.")
    for key, names in lost.items():
        notes.append(f"One place has one {key}, so the merge lost another at {some(names)}.")
    shared = _give_names({"station": stations, "site": sites}, (base or {}).get("name", "base"))
    if shared:
        notes.append(f"Numbered the places that shared a name: {some(shared)}.")
    return stations, sites, notes


def _merged(
    entries: list[Entry], most: int, apart: Collection[str], lost: dict[str, list[str]]
) -> tuple[list[Entry], int]:
    """The first entry at each place, and how many others there were. `lost` gains what differed."""
    kept: list[Entry] = []
    lats, lons = np.empty(MAX_PLACES), np.empty(MAX_PLACES)
    for entry in entries:
        count = len(kept)
        east = (lons[:count] - entry["lon"]) * math.cos(math.radians(entry["lat"]))
        apart_squared = east**2 + (lats[:count] - entry["lat"]) ** 2
        near = np.flatnonzero(apart_squared <= (SAME_PLACE_M / _DEGREE_M) ** 2)
        first = next((kept[i] for i in near if not _distinct(kept[i], entry, apart)), None)
        if first is not None:
            for key in (key for key in entry if key not in ("name", "lat", "lon", "hover_s")):
                if first.get(key, entry[key]) != entry[key]:
                    lost.setdefault(key, []).append(
                        first["name"] or f"{entry['lat']}, {entry['lon']}"
                    )
            _absorb(first, entry)
        elif count >= most:
            raise InputError(
                f"there are more places than the limit of {MAX_PLACES}. Thin them out, or split "
                "the mission."
            )
        else:
            lats[count], lons[count] = entry["lat"], entry["lon"]
            kept.append({"name": None} | entry)
    return kept, len(entries) - len(kept)


def _distinct(first: Entry, second: Entry, apart: Collection[str]) -> bool:
    names = first["name"], second.get("name")
    return names[0] != names[1] and all(name and name in apart for name in names)


def _absorb(first: Entry, second: Entry) -> None:
    """Hover times add up, unless the same site is listed again."""
    if "hover_s" in second:
        times_s = first.get("hover_s", 0), second["hover_s"]
        again = first["name"] and first["name"] == second.get("name")
        first["hover_s"] = max(times_s) if again else sum(times_s)
    first["name"] = first["name"] or second.get("name")
    if "altitude_m" in first and "altitude_m" in second:  # the lower may be a take-off's
        first["altitude_m"] = max(first["altitude_m"], second["altitude_m"])
    first |= {key: value for key, value in second.items() if key not in first}


def _give_names(groups: dict[str, list[Entry]], base_name: str) -> list[str]:
    """Returns the names that were given more than once. A name given once is never changed."""
    given = {entry["name"] for entries in groups.values() for entry in entries}
    taken, shared = {base_name}, []
    last: Counter[str] = Counter()
    for kind, entries in groups.items():
        for entry in entries:
            name = entry["name"]
            if name is None or name in taken:
                shared += [name] if name else []
                stem = (name or kind)[: MAX_NAME_CHARS - 10]
                while name is None or name in taken or name in given:
                    last[stem] += 1
                    name = f"{stem} ({last[stem] + 1})" if entry["name"] else f"{stem} {last[stem]}"
            entry["name"] = name
            taken.add(name)
    return shared
