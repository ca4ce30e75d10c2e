"""The piece of an elevation model that travels with a mission, its plans and its journal."""

from __future__ import annotations

import base64
import math
import zlib
from functools import lru_cache
from typing import Annotated

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import Field, model_validator
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from dronetour_ros.io.units import FOOT_M
from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.schema import Number, Record

Floats = NDArray[np.float64]

MAX_POSTS = 1_000_000
MOST_OFF_THE_GROUND_M = 30.0  # a pad's stated elevation: a roof, or trees in the model
_UNKNOWN_DM = -100_000
_WGS84 = "EPSG:4326"


class TerrainGrid(Record):
    """Heights above the sea on a lattice of posts, between which the ground is bilinear.

    `transform` takes a post's column and row to `crs`: x = a col + b row + c, and likewise y.
    Where the files were too fine to keep whole, `heights` is over their ground and `lows` under it.
    """

    files: tuple[str, ...]  # as the mission named them
    crs: Annotated[str, Field(max_length=20_000)]
    transform: tuple[Number, Number, Number, Number, Number, Number]
    shape: tuple[Annotated[int, Field(ge=2)], Annotated[int, Field(ge=2)]]  # rows and columns
    heights: str = Field(repr=False)
    lows: str | None = Field(default=None, repr=False)
    notes: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _is_whole(self) -> TerrainGrid:
        a, b, _, d, e, _ = self.transform
        try:
            whole = math.prod(self.shape) <= 2 * MAX_POSTS and a * e != b * d
            whole = whole and self.posts_m.shape == self.low_posts_m.shape
            from_wgs84(self.crs)
        except (ValueError, zlib.error, ProjError):
            whole = False
        if not whole:
            raise ValueError("is damaged. Name the terrain's files again")
        return self

    @property
    def posts_m(self) -> Floats:
        """By row and column. NaN is unknown."""
        return _unpacked(self.heights, self.shape)

    @property
    def low_posts_m(self) -> Floats:
        return _unpacked(self.lows or self.heights, self.shape)

    def to_posts(self, lat: ArrayLike, lon: ArrayLike) -> tuple[Floats, Floats]:
        """Columns and rows, with their fractions."""
        return to_lattice(self.crs, self.transform, self.shape, lat, lon)

    def to_lat_lon(self, column: ArrayLike, row: ArrayLike) -> tuple[Floats, Floats]:
        return from_lattice(self.crs, self.transform, column, row)

    def at_m(self, lat: ArrayLike, lon: ArrayLike) -> Floats:
        return bilinear(self.posts_m, *self.to_posts(lat, lon))

    def under_a_place_m(self, lat: float, lon: float) -> float:
        return _under_a_place_m(self, lat, lon)

    def why_unknown(self, name: str, place: Located) -> str:
        return (
            f"the ground under '{name}' ({place.lat:.5f}, {place.lon:.5f}) is unknown: "
            f"{', '.join(self.files)} has a void there, or was read for another area. "
            "Move the place, or add a file that covers it"
        )

    def disagreement(self, name: str, pad: Located, elevation_m: float) -> str | None:
        where = self.to_posts(pad.lat, pad.lon)
        low_m, high_m = (float(bilinear(p, *where)) for p in (self.low_posts_m, self.posts_m))
        if low_m - MOST_OFF_THE_GROUND_M <= elevation_m <= high_m + MOST_OFF_THE_GROUND_M:
            return None
        remedy = "Correct it, or remove it to stand the pad on the ground"
        if math.isclose(elevation_m, high_m * FOOT_M, rel_tol=0.05):
            remedy = "The terrain seems to be in feet: mark it so, with `gdal_edit -units ft FILE`"
        elif math.isclose(elevation_m * FOOT_M, high_m, rel_tol=0.05):
            remedy = "It seems to be in feet: give it in metres"
        return (
            f"'{name}' is said to be at {elevation_m:g} m, and the terrain there is at "
            f"{high_m:.0f} m. {remedy}"
        )


def pack(posts_m: Floats) -> str:
    """To a decimetre, as differences along each row, byte by byte, which compresses well."""
    whole_dm = np.where(np.isnan(posts_m), _UNKNOWN_DM, np.round(10 * posts_m)).astype("<i4")
    steps = np.diff(whole_dm, axis=1, prepend=0).astype("<i4")
    return base64.b64encode(zlib.compress(steps.view("u1").reshape(-1, 4).T.tobytes())).decode()


@lru_cache(maxsize=4)
def _unpacked(text: str, shape: tuple[int, int]) -> Floats:
    data = zlib.decompressobj().decompress(base64.b64decode(text), 4 * math.prod(shape) + 1)
    steps = np.frombuffer(data, "u1").reshape(4, -1).T.copy().view("<i4").reshape(shape)
    whole_dm = np.cumsum(steps, axis=1)
    return np.where(whole_dm == _UNKNOWN_DM, np.nan, whole_dm / 10)


@lru_cache(maxsize=8192)
def _under_a_place_m(grid: TerrainGrid, lat: float, lon: float) -> float:
    return float(grid.at_m(lat, lon))


def bilinear(posts: Floats, column: ArrayLike, row: ArrayLike) -> Floats:
    """NaN beyond the posts, and in a cell that has an unknown one."""
    column, row = np.asarray(column, float), np.asarray(row, float)
    last_row, last_column = posts.shape[0] - 1, posts.shape[1] - 1
    inside = (column >= 0) & (column <= last_column) & (row >= 0) & (row <= last_row)
    column, row = np.where(inside, column, 0.0), np.where(inside, row, 0.0)
    c, r = (
        np.minimum(column.astype(int), last_column - 1),
        np.minimum(row.astype(int), last_row - 1),
    )
    right, down = column - c, row - r
    upper = posts[r, c] * (1 - right) + posts[r, c + 1] * right
    lower = posts[r + 1, c] * (1 - right) + posts[r + 1, c + 1] * right
    return np.where(inside, upper * (1 - down) + lower * down, np.nan)


@lru_cache(maxsize=16)
def from_wgs84(crs: str) -> tuple[Transformer, bool]:
    """The transformer, and whether it gives degrees."""
    target = CRS.from_user_input(crs)
    return Transformer.from_crs(_WGS84, target, always_xy=True), target.is_geographic


def to_lattice(
    crs: str, transform: tuple[float, ...], shape: tuple[int, int], lat: ArrayLike, lon: ArrayLike
) -> tuple[Floats, Floats]:
    (transformer, in_degrees), (a, b, c, d, e, f) = from_wgs84(crs), transform
    x, y = map(np.asarray, transformer.transform(lon, lat))
    with np.errstate(invalid="ignore"):  # beyond a projection's reach they are infinite
        if in_degrees:  # a lattice may run on past 180 degrees
            middle = c + a * shape[1] / 2
            x = middle + (x - middle + 180) % 360 - 180
        x, y, determinant = x - c, y - f, a * e - b * d
        return (e * x - b * y) / determinant, (a * y - d * x) / determinant


def from_lattice(
    crs: str, transform: tuple[float, ...], column: ArrayLike, row: ArrayLike
) -> tuple[Floats, Floats]:
    (a, b, c, d, e, f), column, row = transform, np.asarray(column), np.asarray(row)
    x, y = a * column + b * row + c, d * column + e * row + f
    lon, lat = from_wgs84(crs)[0].transform(x, y, direction="INVERSE")
    return np.asarray(lat), np.asarray(lon)
