"""One way in for every file: its content says what it does to the mission."""

from __future__ import annotations

import re
import tempfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.io.documents import parse_document
from dronetour_ros.io.files import sniff_encoding
from dronetour_ros.io.times import parse_moment
from dronetour_ros.mission.loading import MAX_TEXT_BYTES, parse_plan
from dronetour_ros.mission.terrain_loading import with_terrain
from dronetour_ros.mission.weather.reading import parse_forecast
from dronetour_ros.station import files
from dronetour_ros.station.draft import Document, document_of

MARGIN_MPS = 1.5
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_OF_OURS = re.compile(r"""\b(min_soc|power_model)["']?\s*:""")
_WIND = re.compile(r"wind_?speed|\bfrom_deg\b", re.IGNORECASE)
_PLACED = re.compile(r'"(features|geometry|fileType)"|\b(lat|lon|lng)\b|<kml|<gpx', re.IGNORECASE)


def opened(
    document: Document,
    name: str,
    data: bytes,
    polygons: str | None,
    choices: files.Choices | None = None,
) -> tuple[Document, list[str]]:
    """The mission with that file in it, and notes on what was taken."""
    if data.startswith(_TIFF) or name.lower().endswith((".hgt", ".hgt.zip")):
        return _with_terrain(document, name, data), []
    text = data[: 2 * MAX_TEXT_BYTES].decode(sniff_encoding(data), "replace")
    if _OF_OURS.search(text) or name.lower().endswith((".yaml", ".yml")):
        keys: dict[str, Any] = {}
        with suppress(InputError):  # which reading it as a mission says again
            keys = parse_document(text, name)
        if "routes" in keys and "solver" in keys:
            return document_of(parse_plan(text, name).mission), ["Took the mission of this plan."]
        if "power_model" in keys:
            return document | {"drone": files.read_drone(name, data)}, []
        return files.read_mission(name, data), []
    if _WIND.search(text[:2000]) and not _PLACED.search(text[:2000]):
        return _with_forecast(document, name, text)
    return files.with_places(document, name, data, polygons, ask=True, choices=choices)


def _with_terrain(document: Document, name: str, data: bytes) -> Document:
    """Only the ground around the mission is kept. A tile's name tells where it lies."""
    if "base" not in document:
        raise InputError(
            f"{name}: draw or open the mission first. Its ground is cut from this file."
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / (re.sub(r"[^\w.-]", "_", name).lstrip(".")[-80:] or "terrain.tif")
        path.write_bytes(data)
        try:
            read = with_terrain(document | {"terrain": path.name}, name, Path(folder))
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
    grid = read["terrain"].model_dump(mode="json", exclude_defaults=True) | {"files": [name]}
    if read["base"] is document["base"]:
        return document | {"terrain": grid}
    base, *stations = (
        own | ({} if pad.elevation_m is None else {"elevation_m": pad.elevation_m})
        for own, pad in zip(
            (document["base"], *document["stations"]),
            (read["base"], *read["stations"]),
            strict=True,
        )
    )
    return document | {"terrain": grid, "base": base, "stations": stations}


def _with_forecast(document: Document, name: str, text: str) -> tuple[Document, list[str]]:
    given = document.get("start_time")
    start: datetime | None = parse_moment(given) if given else None
    forecast = parse_forecast(text, name, start).model_dump(mode="json", exclude_none=True)
    margin_mps = document.get("wind", {}).get("margin_mps", MARGIN_MPS)
    note = (
        f"Took a forecast of {forecast['time_s'][-1] / 3600:.0f} hours as the wind, with a margin "
        f"of {margin_mps:g} m/s. Set the start and the wind limit under Time."
    )
    return document | {"wind": {"forecast": forecast, "margin_mps": margin_mps}}, [note]
