"""What the page shows of a plan's ground and weather."""

from __future__ import annotations

import base64
import io
from typing import Any

import numpy as np

from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.exporting.heights import HeightProfile, shaded
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.terrain.grid import TerrainGrid

_PIXELS, _SAMPLES = 512, 400
_M_PER_DEGREE = 111_195.0


def shaded_ground(terrain: dict[str, Any]) -> dict[str, Any]:
    """A picture of a mission's terrain, and its corners."""
    from matplotlib import image  # which is slow to import

    grid = TerrainGrid.model_validate(terrain)
    rows, columns = grid.shape
    lats, lons = grid.to_lat_lon([0, 0, columns - 1, columns - 1], [0, rows - 1, 0, rows - 1])
    lons = lons[0] + (lons - lons[0] + 180) % 360 - 180
    # The page stretches it over a Mercator map.
    north, south = np.arcsinh(np.tan(np.radians([lats.max(), lats.min()])))
    middles = (np.arange(_PIXELS) + 0.5) / _PIXELS
    lat = np.degrees(np.arctan(np.sinh(north + middles * (south - north))))
    ground_m = grid.at_m(*np.meshgrid(lat, lons.min() + middles * np.ptp(lons), indexing="ij"))
    spans_deg = np.array([np.ptp(lats), np.ptp(lons) * np.cos(np.radians(lats.mean()))])
    colours = shaded(ground_m, spans_deg * _M_PER_DEGREE / _PIXELS, _PIXELS / max(grid.shape))
    image.imsave(picture := io.BytesIO(), colours, format="png")
    return {
        "url": f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}",
        "bounds": [[float(edge(lats)), float(edge(lons))] for edge in (np.min, np.max)],
    }


def height_profiles(plan: Plan) -> dict[str, dict[str, Any]] | None:
    """By drone: how far along and how high, of its route and of the ground."""
    if plan.mission.is_level:
        return None
    found = {}
    for route in plan.routes:
        profile = HeightProfile.of(plan.mission, route)
        ground_m = np.column_stack([profile.along_m, profile.ground_m])
        found[route.drone] = {
            "flown_m": profile.flown_m.round(1).tolist(),
            "ground_m": ground_m[:: 1 + len(ground_m) // _SAMPLES].round(1).tolist(),
        }
    return found


def forecast_winds(plan: Plan) -> list[tuple[float, float | None]] | None:
    """Times, each with the most that may blow then."""
    if plan.mission.forecast is None:
        return None
    field, times_s = forecast_of(plan.mission), np.linspace(0, plan.total_time_s, _SAMPLES // 2)
    winds = ((time_s, field.over(time_s, time_s)) for time_s in times_s.tolist())
    return [(time_s, wind.speed_mps[1] if wind else None) for time_s, wind in winds]
