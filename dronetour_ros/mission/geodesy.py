"""Degrees to metres and back."""

from __future__ import annotations

from collections.abc import Iterable
from functools import lru_cache
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pyproj import Proj


class Located(Protocol):
    """A thing with a latitude and a longitude."""

    @property
    def lat(self) -> float: ...
    @property
    def lon(self) -> float: ...


class LocalFrame:
    """A flat map round an origin.

    East and north in metres from an origin: azimuthal equidistant on WGS84.
    """

    def __init__(self, lat: float, lon: float) -> None:
        self._projection = Proj(proj="aeqd", lat_0=lat, lon_0=lon, ellps="WGS84")

    @staticmethod
    @lru_cache(maxsize=32)
    def at(lat: float, lon: float) -> LocalFrame:
        """A shared frame, since setting up a projection is slow."""
        return LocalFrame(lat, lon)

    def to_xy(self, lat: float, lon: float) -> tuple[float, float]:
        east_m, north_m = self._projection(lon, lat)
        return float(east_m), float(north_m)

    def to_lat_lon(self, east_m: float, north_m: float) -> tuple[float, float]:
        lon, lat = self._projection(east_m, north_m, inverse=True)
        return float(lat), float(lon)

    def to_map(self, lat: ArrayLike, lon: ArrayLike) -> NDArray[np.float64]:
        """As `to_xy`, for arrays. East and north are the last axis."""
        return np.stack(self._projection(np.asarray(lon), np.asarray(lat)), axis=-1)

    def to_globe(self, places_m: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """As `to_lat_lon`, for arrays."""
        places_m = np.asarray(places_m, float)
        lon, lat = self._projection(places_m[..., 0], places_m[..., 1], inverse=True)
        return np.asarray(lat), np.asarray(lon)

    def project(self, places: Iterable[Located]) -> NDArray[np.float64]:
        """One row of east and north for each place."""
        return np.array([self.to_xy(p.lat, p.lon) for p in places], dtype=float).reshape(-1, 2)


def spelled(point: Located) -> str:
    """With its hemispheres, which show a swap or a lost sign."""
    north, east = "NS"[point.lat < 0], "EW"[point.lon < 0]
    return f"{abs(point.lat):.5f}° {north}, {abs(point.lon):.5f}° {east}"
