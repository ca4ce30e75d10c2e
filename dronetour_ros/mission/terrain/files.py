"""Finding and opening elevation files: GeoTIFF and SRTM, zipped or not."""

from __future__ import annotations

import math
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS
from pyproj.exceptions import ProjError
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from dronetour_ros.errors import InputError
from dronetour_ros.io.units import FOOT_M
from dronetour_ros.mission.terrain.grid import Floats, from_wgs84

MAX_FILES = 30_000
_SRTM, _GEOTIFF = (".hgt", ".hgt.gz"), (".tif", ".tiff", ".geotiff", ".gtiff")
_TILE = re.compile(r"([NS])(\d\d)([EW])(\d\d\d)", re.IGNORECASE)
_METRES = re.compile(r"m|met(er|re)s?", re.IGNORECASE)
_FEET = re.compile(r"(us[ _-]?)?(survey[ _-]?)?(ft|foot|feet)([ _-]?us)?", re.IGNORECASE)
_SMALL_UNITS_M = {"dm": 0.1, "cm": 0.01, "mm": 0.001}
_LOWEST_M, _HIGHEST_M = -1000.0, 9000.0  # lower is a void's mark, or the floor of the sea


@dataclass(frozen=True)
class Source:
    """One elevation file, with its posts' place on the globe as in `TerrainGrid`."""

    name: str
    address: str  # for GDAL
    driver: str
    crs: str
    transform: tuple[float, ...]
    shape: tuple[int, int]
    m_per_unit: float
    marks_voids: bool = True

    def read(self, rows: range, columns: range) -> Floats:
        """Metres, and NaN for a void or beyond the file."""
        posts_m = np.full((len(rows), len(columns)), np.nan)
        top, left = max(rows.start, 0), max(columns.start, 0)
        bottom, right = min(rows.stop, self.shape[0]), min(columns.stop, self.shape[1])
        if top >= bottom or left >= right:
            return posts_m
        try:
            with rasterio.open(self.address, driver=self.driver) as file:
                raw = file.read(
                    1, window=Window(left, top, right - left, bottom - top), masked=True
                )
                scale, offset = file.scales[0], file.offsets[0]
        except RasterioError:
            raise InputError(f"{self.name}: is damaged or cut short. Get it again.") from None
        found_m = (raw.astype(float).filled(np.nan) * scale + offset) * self.m_per_unit
        found_m[~np.isfinite(found_m) | (found_m < _LOWEST_M)] = np.nan
        if (found_m > _HIGHEST_M).any():
            raise InputError(
                f"{self.name}: has a height of {np.nanmax(found_m):.0f}, above any mountain. If it "
                "is in feet, or that marks a void, say so with `gdal_edit -units ft FILE` or "
                "`gdal_edit -a_nodata VALUE FILE`."
            )
        within = np.s_[
            top - rows.start : bottom - rows.start, left - columns.start : right - columns.start
        ]
        posts_m[within] = found_m
        return posts_m


def tile_name(lat: float, lon: float) -> str:
    """Of the tile of one degree that holds a place, such as N44W072."""
    south, west = math.floor(lat), (math.floor(lon) + 180) % 360 - 180
    return f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"


def sources(paths: Sequence[Path], tiles: set[str]) -> list[Source]:
    """An SRTM tile whose name is not among `tiles` is not opened."""
    found = []
    for path in (file for named in paths for file in _files(named)):
        if _is_wanted(path.name, tiles):
            members = _members(path) if path.name.lower().endswith(".zip") else [_plain(path)]
            found += [_opened(*m) for m in members if _is_wanted(Path(m[1]).name, tiles)]
    return found


def _is_wanted(name: str, tiles: set[str]) -> bool:
    tile = _TILE.match(name) if ".hgt" in name.lower() else None
    return tile is None or tile[0].upper() in tiles


def _files(path: Path) -> Iterator[Path]:
    try:
        if path.is_file():
            yield path
            return
        if not path.is_dir():
            raise InputError(f"{path}: does not exist. Check the path, or run `dronetour terrain`.")
        files = sorted(p for p in path.iterdir() if _is_elevation(p.name, ".zip") and p.is_file())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    if len(files) > MAX_FILES:
        raise InputError(f"{path}: has more than the limit of {MAX_FILES} files. Name fewer.")
    if not files:
        raise InputError(
            f"{path}: holds no .tif, .hgt or .zip file, and its subfolders are not searched. Name "
            "the file, or run `dronetour terrain`."
        )
    yield from files


def _is_elevation(name: str, *more: str) -> bool:
    return name.lower().endswith((*_SRTM, *_GEOTIFF, *more)) and not name.startswith(".")


def _plain(path: Path) -> tuple[str, str]:
    return str(path), "/vsigzip/" * path.name.lower().endswith(".gz") + str(path.absolute())


def _members(path: Path) -> list[tuple[str, str]]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = [name for name in archive.namelist() if _is_elevation(Path(name).name)]
    except (OSError, zipfile.BadZipFile):
        raise InputError(f"{path}: is no zip file, or is cut short. Get it again.") from None
    if not names:
        raise InputError(f"{path}: holds no .tif or .hgt file.")
    return [(f"{path}: {name}", f"/vsizip/{{{path.absolute()}}}/{name}") for name in names]


def _opened(name: str, address: str) -> Source:
    # Only these two drivers: others can name further files, or addresses on a network.
    is_srtm = address.lower().endswith(_SRTM)
    driver = "SRTMHGT" if is_srtm else "GTiff"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            file = rasterio.open(address, driver=driver)
    except RasterioError:
        raise InputError(f"{name}: {_why_unreadable(address, is_srtm)}") from None
    with file:
        if file.crs is None or file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(
                f"{name}: has no projection, so nothing says where on earth it lies. Export it "
                "with one, or add it with `gdal_edit -a_srs EPSG:CODE FILE`."
            )
        if file.dtypes[0] in ("uint8", "int8") or min(file.shape) < 2:
            raise InputError(
                f"{name}: is a picture or a mask of 8 bits, and no grid of heights. Name the DEM "
                "or DSM alone."
            )
        try:
            crs = CRS.from_wkt(file.crs.to_wkt())
            level = crs.sub_crs_list[0] if crs.is_compound else crs
            text = level.to_wkt() if (code := level.to_epsg(100)) is None else f"EPSG:{code}"
            from_wgs84(text)
        except ProjError:
            raise InputError(f"{name}: has a projection that cannot be put on the globe.") from None
        t = file.transform  # of a pixel's corner, and a post is its centre
        posts = t.a, t.b, t.c + (t.a + t.b) / 2, t.d, t.e, t.f + (t.d + t.e) / 2
        m_per_unit = _m_per_unit(name, crs, file.units[0])
        return Source(
            name, address, driver, text, posts, file.shape, m_per_unit, file.nodata is not None
        )


def is_whole(geotiff: bytes) -> bool:
    try:
        with warnings.catch_warnings(), rasterio.MemoryFile(geotiff) as memory:
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with memory.open(driver="GTiff") as file:
                for _, window in file.block_windows(1):
                    file.read(1, window=window)
    except RasterioError:
        return False
    return True


def _why_unreadable(address: str, is_srtm: bool) -> str:
    if not is_srtm:
        return "is no GeoTIFF or SRTM tile, or is damaged."
    if not re.match(rf"{_TILE.pattern}\.", Path(address).name, re.IGNORECASE):
        return "an SRTM tile is placed by its name alone. Name it like N44W072.hgt again."
    return "has not the size of an SRTM tile, so it may be cut short. Get it again."


def _m_per_unit(name: str, crs: CRS, unit: str | None) -> float:
    if unit and _FEET.fullmatch(unit.strip()):
        return FOOT_M
    if unit and _METRES.fullmatch(unit.strip()):
        return 1.0
    if unit and unit.strip().lower() in _SMALL_UNITS_M:
        return _SMALL_UNITS_M[unit.strip().lower()]
    if up := [axis for axis in crs.axis_info if axis.direction == "up"]:
        return float(up[0].unit_conversion_factor)
    if unit or _FEET.fullmatch(crs.axis_info[0].unit_name):
        given = f"gives its heights in '{unit}'" if unit else "has its map in feet"
        raise InputError(
            f"{name}: {given}, so its heights may be metres or feet. Say which, with "
            "`gdal_edit -units m FILE` or `-units ft`."
        )
    return 1.0
