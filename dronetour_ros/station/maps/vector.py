"""A vector tile as shapes for the page to paint.

The names of layers and kinds are those of OpenMapTiles, Protomaps, Shortbread and Mapbox Streets.
Lines and outlines of any other layer are drawn plainly.
"""

from __future__ import annotations

import re
from typing import Any

import mapbox_vector_tile
from google.protobuf.message import DecodeError

from dronetour_ros.errors import InputError

SIZE = 4096  # of a tile, in the units of its shapes
# From the bottom up. The page has a colour for each.
PAINTS = (
    *("earth", "town", "field", "wood", "water", "airfield", "other", "contour", "stream"),
    *("building", "border", "path", "street", "rail", "road", "power", "place"),
)
_BY_LAYER = {
    "earth": r"earth",
    "water": r"water|ocean|water_polygons|waterway|water_lines|physical_line",
    "airfield": r"aeroway",
    "building": r"buildings?",
    "street": r"transportation|roads?|streets|transit",
    "land": r"land(use|cover)?(_overlay)?|natural|park|sites",
    "border": r"boundary|boundaries|admin",
    "contour": r"contours?",
    "power": r"power(_lines?)?",
    "place": r"places?|place_labels?|mountain_peak(_label)?|aerodrome_label|airport_label",
    None: r".*(_name|_labels?|housenum.*|pois?|addresses|hillshade|mask)",
}
_BY_KIND = {
    "land": {
        "wood": "wood|forest|scrub|orchard",
        "field": "grass|farm|park|meadow|crop|agri|garden|golf|pitch|vineyard|wetland|cemetery",
        "town": "resid|industr|commerc|retail|urban|school|hospital|universit",
        "airfield": "aerodrome|runway|military",
    },
    "street": {
        "airfield": "aeroway|runway|taxiway",
        "power": "aerialway|cable_car",
        "rail": "rail|transit|tram|subway",
        "path": "path|track|foot|cycle|steps|ferry|pedestrian",
        "road": "motorway|highway|trunk|primary|secondary|major|main",
        "street": "",
    },
}
_LONGEST_LABEL = 40


def shapes_of(tile: bytes, source: str) -> list[tuple[str, str, list[Any], str]]:
    """Each has its paint, its form (area, line or label), its rings, lines or point, and text."""
    try:
        layers = mapbox_vector_tile.decode(tile, default_options={"y_coord_down": True})
        found = [shape for name, layer in layers.items() for shape in _shapes(name, layer)]
    except (DecodeError, ValueError, IndexError, KeyError, AssertionError, ZeroDivisionError):
        raise InputError(f"{source}: has a damaged tile.") from None
    return sorted(found, key=lambda shape: PAINTS.index(shape[0]))


def _shapes(name: str, layer: dict[str, Any]) -> list[tuple[str, str, list[Any], str]]:
    group = next((g for g, names in _BY_LAYER.items() if re.fullmatch(names, name)), "other")
    found, scale = [], SIZE / layer["extent"]
    for feature in layer["features"] if group else ():
        form, parts = _parts(feature["geometry"])
        keys = feature["properties"]
        paint, text = _paint(group or "", form, keys), str(keys.get("name", ""))[:_LONGEST_LABEL]
        if paint and parts and (text or form != "label"):
            if scale != 1:
                parts = [[(round(x * scale), round(y * scale)) for x, y in part] for part in parts]
            found.append((paint, form, parts, text * (form == "label")))
    return found


def _parts(geometry: dict[str, Any]) -> tuple[str, list[Any]]:
    kind, parts = geometry["type"], geometry["coordinates"]
    parts = parts if kind.startswith("Multi") else [parts]
    if kind.endswith("Polygon"):
        return "area", [ring for polygon in parts for ring in polygon]
    return (
        ("line", parts) if kind.endswith("LineString") else ("label", [parts[:1]] if parts else [])
    )


def _paint(group: str, form: str, keys: dict[str, Any]) -> str | None:
    if form == "label":
        return "place" if group in ("place", "other") else None
    if group in _BY_KIND:
        kind = str(keys.get("kind") or keys.get("pmap:kind") or keys.get("class") or "")
        return next(
            (paint for paint, words in _BY_KIND[group].items() if re.search(words, kind)), None
        )
    return "stream" if (group, form) == ("water", "line") else None if group == "place" else group
