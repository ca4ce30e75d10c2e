"""Made-up ground: as a mission's grid, and as the files that people have."""

import numpy as np
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.terrain.grid import pack

from support.flights import BASE, yard
from support.missions import SOLO

FRAME = LocalFrame.at(**BASE)
BASE_M = 400.0


def slope(east_m, north_m):
    """Bilinear in any projection, near enough."""
    return BASE_M + 0.1 * east_m - 0.05 * north_m


def hill(east_m, north_m, tall_m, wide_m):
    return lambda x, y: (
        BASE_M + tall_m * np.exp(-((x - east_m) ** 2 + (y - north_m) ** 2) / wide_m**2)
    )


def ridge(east_m, tall_m, wide_m):
    """From south to north."""
    return lambda x, y: BASE_M + tall_m * np.clip(1 - abs(x - east_m) / wide_m, 0, 1) + 0 * y


def grid_of(ground, half=60, step_deg=0.0003):
    """Posts some 30 m apart round the base, as a mission carries them."""
    steps = step_deg * np.arange(-half, half + 1)
    lon, lat = np.meshgrid(BASE["lon"] + steps, BASE["lat"] - steps)
    heights_m = ground(*np.moveaxis(FRAME.to_map(lat, lon), -1, 0))
    transform = step_deg, 0, lon[0, 0], 0, -step_deg, lat[0, 0]
    return {"files": ["hills"], "crs": "EPSG:4326", "transform": transform} | {
        "shape": heights_m.shape,
        "heights": pack(heights_m),
    }


def hills(ground, **changes):
    drone = SOLO | {"battery_wh": 90, "charge_w": 1500, "descent_mps": 2, "landing_s": 15}
    given = {"terrain": grid_of(ground), "altitude_m": 30, "ceiling_m": 90, "drone": drone}
    return yard(**given | changes)


def above_ground_m(mission, points_m):
    """By the projections themselves, as the planner does not."""
    points_m = np.asarray(points_m)
    ground_m = mission.terrain.at_m(*mission.frame.to_globe(points_m))
    return points_m[..., 2] + mission.elevation_m(mission.base) - ground_m


def write_geotiff(
    path, ground, crs="EPSG:32632", step=30.0, columns=(-80, 80), scale=1.0, unit=None, **profile
):
    """`columns` count from the base. NaN becomes the void's mark."""
    to_map = Transformer.from_crs("EPSG:4326", crs or "EPSG:32632", always_xy=True)
    x0, y0 = to_map.transform(BASE["lon"], BASE["lat"])
    x, y = np.meshgrid(x0 + step * np.arange(*columns), y0 - step * np.arange(-80, 80))
    lon, lat = to_map.transform(x, y, direction="INVERSE")
    heights = scale * ground(*np.moveaxis(FRAME.to_map(lat, lon), -1, 0))
    corner = Affine(step, 0, x[0, 0] - step / 2, 0, -step, y[0, 0] + step / 2)
    size = {"height": x.shape[0], "width": x.shape[1], "count": 1, "dtype": "float32"}
    profile = {"nodata": -32767, "crs": crs, "transform": corner} | profile
    with rasterio.open(path, "w", "GTiff", **size | profile) as file:
        file.write(np.nan_to_num(heights, nan=profile["nodata"] or -9999).astype("float32"), 1)
        file.units = (unit,) if unit else file.units
    return path


def write_hgt(path, ground):
    """The tile N47E008, which holds the base. Only the posts near it are worked out."""
    heights = np.full((1201, 1201), 300, dtype=">i2")
    rows, columns = np.meshgrid(np.arange(680, 770), np.arange(600, 710), indexing="ij")
    places_m = FRAME.to_map(48 - rows / 1200, 8 + columns / 1200)
    heights[rows, columns] = np.nan_to_num(
        ground(*np.moveaxis(places_m, -1, 0)), nan=-32768
    ).round()
    path.write_bytes(heights.tobytes())
    return path
