"""Random areas and lines for a campaign's missions."""

from __future__ import annotations

import math
import random
from typing import Any

import numpy as np
import shapely

from dronetour_ros.mission.geodesy import LocalFrame

Document = dict[str, Any]
_LOW_SHARE = 0.3  # of the missions of one drone, which cover below their other heights


def with_surveys(document: Document, range_m: float, draw: random.Random) -> Document:
    """Most sites make way for an area, a line or both. The zones stay where they are."""
    frame, fleet = (
        LocalFrame.at(document["base"]["lat"], document["base"]["lon"]),
        document["fleet"],
    )
    places_m = [frame.to_xy(site["lat"], site["lon"]) for site in document["sites"]]

    def degrees(points_m: Any) -> list[Document]:
        return [dict(zip(("lat", "lon"), frame.to_lat_lon(*xy), strict=True)) for xy in points_m]

    altitude_m = draw.choice((30, 40)) + 20 * (fleet - 1) * (1 + ("terrain" in document))
    own = {"altitude_m": altitude_m - 10} if fleet == 1 and draw.random() < _LOW_SHARE else {}
    kinds = draw.choice(("areas", "areas", "lines", "areas lines")).split()
    flown_m = draw.uniform(0.4, 0.8) * range_m * fleet / len(kinds)
    work: Document = {"sites": document["sites"][: draw.randint(0, 2)]}
    if "areas" in kinds:
        spacing_m = draw.choice((15, 20, 30))
        ring_m = _star_m(math.sqrt(flown_m * spacing_m / math.pi), draw)
        middle_m = np.multiply(places_m[-1], draw.choice((0.0, 0.5, 1.0)))  # or round the base
        area = {"name": "field", "polygon": degrees(ring_m + middle_m), "spacing_m": spacing_m}
        work["areas"] = [area | own]
    if "lines" in kinds:
        line = shapely.LineString(places_m[::-1])
        corners_m = [xy for xy in line.coords if line.project(shapely.Point(xy)) < flown_m]
        work["lines"] = [
            {"name": "pipe", "points": degrees([*corners_m, line.interpolate(flown_m).coords[0]])}
            | own
        ]
    ceiling_m = document.get("ceiling_m") and document["ceiling_m"] + altitude_m
    return document | work | {"altitude_m": altitude_m, "ceiling_m": ceiling_m}


def _star_m(radius_m: float, draw: random.Random) -> np.ndarray:
    """Often concave."""
    count = draw.randint(4, 9)
    turns = math.tau * (np.arange(count) + [draw.uniform(0, 0.6) for _ in range(count)]) / count
    radii_m = radius_m * np.array([draw.uniform(0.6, 1.5) for _ in range(count)])
    return np.column_stack([np.cos(turns), np.sin(turns)]) * radii_m[:, None]
