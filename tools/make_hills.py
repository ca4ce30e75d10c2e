"""Write examples/hills.tif, the made-up ground of the demo: a valley between three hills."""

from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin

from dronetour_ros.mission.geodesy import LocalFrame

BASE = 46.9000, 7.9000
POSTS, STEP_DEG = (135, 200), 0.0003  # rows and columns, some 33 m by 23 m apart
VALLEY_M = 600.0
# East and north of the base, the height, and the widths to the east and to the north.
HILLS_M = (
    (520, 640, 150, 420, 330),
    (1250, -120, 190, 330, 480),
    (-150, -620, 110, 520, 300),
    (-900, 700, 170, 500, 500),
    (1900, 1200, 230, 600, 600),
)
RIPPLES, RIPPLE_SLOPE = 14, 0.022


def ground_m(east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
    heights_m = np.full(east_m.shape, VALLEY_M)
    for x_m, y_m, tall_m, wide_m, long_m in HILLS_M:
        heights_m += tall_m * np.exp(
            -(((east_m - x_m) / wide_m) ** 2) - ((north_m - y_m) / long_m) ** 2
        )
    draw = np.random.default_rng(1)
    for length_m, bearing, phase in draw.uniform((250, 0, 0), (900, np.pi, 7), (RIPPLES, 3)):
        along_m = east_m * np.sin(bearing) + north_m * np.cos(bearing)
        heights_m += (
            RIPPLE_SLOPE * length_m / (2 * np.pi) * np.sin(2 * np.pi * along_m / length_m + phase)
        )
    return heights_m


def main() -> None:
    rows, columns = POSTS
    north, west = BASE[0] + STEP_DEG * rows / 2, BASE[1] - STEP_DEG * columns * 0.4
    lon, lat = np.meshgrid(
        west + STEP_DEG * (np.arange(columns) + 0.5), north - STEP_DEG * (np.arange(rows) + 0.5)
    )
    heights_m = ground_m(*np.moveaxis(LocalFrame.at(*BASE).to_map(lat, lon), -1, 0))
    layout = {"height": rows, "width": columns, "count": 1, "dtype": "int16", "nodata": -32768}
    place = {"crs": "EPSG:4326", "transform": from_origin(west, north, STEP_DEG, STEP_DEG)}
    path = Path(__file__).parents[1] / "examples/hills.tif"
    with rasterio.open(
        path, "w", "GTiff", compress="deflate", predictor=2, **layout, **place
    ) as file:
        file.write(np.rint(10 * heights_m).astype("int16"), 1)
        file.scales, file.units = (0.1,), ("m",)


if __name__ == "__main__":
    main()
