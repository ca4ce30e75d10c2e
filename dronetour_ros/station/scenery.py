"""What the page shows of a plan's ground and weather."""

from __future__ import annotations

import base64
import io
from typing import Any

import numpy as np

from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.exporting.heights import HeightProfile
from dronetour_ros.mission.plan import Plan

_PIXELS, _SAMPLES, _AROUND_M = 192, 400, 250.0
_CONTRAST = 0.7  # of the light, for a slope of 1


def shaded_ground(plan: Plan) -> dict[str, Any] | None:
    """A picture of the terrain, lit from the north-west, and its corners."""
    mission = plan.mission
    if mission.terrain is None:
        return None
    from matplotlib import colormaps, image  # which is slow to import
    from scipy.ndimage import gaussian_filter

    points_m = mission.frame.project(mission.points)
    low_m, high_m = points_m.min(axis=0) - _AROUND_M, points_m.max(axis=0) + _AROUND_M
    edges_m = np.linspace(low_m, high_m, 2 * _PIXELS + 1)
    grid_m = np.stack(np.meshgrid(edges_m[1::2, 0], edges_m[-2::-2, 1]), axis=-1)
    ground_m = Terrain(mission).at_m(grid_m.reshape(-1, 2)).reshape(_PIXELS, _PIXELS)
    known, (east_m, north_m) = np.isfinite(ground_m), (high_m - low_m) / _PIXELS
    ground_m = gaussian_filter(np.where(known, ground_m, np.nanmin(ground_m)), 3, mode="nearest")
    southward, eastward = np.gradient(ground_m, north_m, east_m)
    lit = np.clip(0.8 + _CONTRAST * (eastward + southward), 0.3, 1.0)
    colours = colormaps["summer"]((ground_m - ground_m.min()) / max(np.ptp(ground_m), 1.0))
    colours[..., :3] *= lit[..., None]
    colours[..., 3] = known
    image.imsave(picture := io.BytesIO(), colours, format="png")
    return {
        "url": f"data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}",
        "bounds": [mission.frame.to_lat_lon(*corner_m) for corner_m in (low_m, high_m)],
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
