"""Reading the tiles of an MBTiles or PMTiles file."""

from __future__ import annotations

import html
import math
import os
import re
import sqlite3
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmtiles.reader import Reader
from pmtiles.tile import Compression, SpecVersionUnsupported, TileType

from dronetour_ros.errors import InputError

MAX_TILE_BYTES = 16 * 2**20  # unpacked too
MAX_ZOOM = 24
_QUERY_WITHIN_S = 20.0
_SQLITE, _PMTILES, _GZIP = b"SQLite format 3\0", b"PMTiles", b"\x1f\x8b"
_PICTURES = {
    rb"\x89PNG": "image/png",
    rb"\xff\xd8\xff": "image/jpeg",
    rb"RIFF....WEBP": "image/webp",
    rb"....ftypavi": "image/avif",
}
_WORLD = (-180.0, -85.0511, 180.0, 85.0511)
_DAMAGE = (
    sqlite3.Error,
    OSError,
    EOFError,
    ValueError,
    TypeError,
    IndexError,
    OverflowError,
    zlib.error,
)
_KINDS = "Only PNG, JPEG, WebP, AVIF and Mapbox Vector Tiles can be shown."


@dataclass(frozen=True)
class Extent:
    """What a map holds."""

    is_vector: bool
    zooms: tuple[int, int]
    bounds: tuple[float, ...]  # west, south, east and north
    credit: str  # as plain text


class Archive:
    """A file of map tiles, which is read as they are asked for. Any thread may ask."""

    extent: Extent

    def __init__(self, name: str) -> None:
        self.name = name
        self._lock = threading.Lock()

    def tile(self, zoom: int, column: int, row: int) -> bytes | None:
        """Unpacked. Rows count from the north. None where the map has no tile."""
        if not (0 <= zoom <= MAX_ZOOM and 0 <= column < 2**zoom and 0 <= row < 2**zoom):
            return None
        with self._reading():
            data = self._stored(zoom, column, row)
            return _unpacked(data) if data else None

    def close(self) -> None:
        raise NotImplementedError

    def _stored(self, zoom: int, column: int, row: int) -> bytes | None:
        raise NotImplementedError

    def _survey(self) -> Extent:
        raise NotImplementedError

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with self._lock:
                yield
        except _DAMAGE:
            raise InputError(f"{self.name}: is damaged or cut short. Get it again.") from None


class MBTiles(Archive):
    """Tiles in an SQLite database, whose rows count from the south."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(name)
        address = f"{path.resolve().as_uri()}?immutable=1"  # so that it needs no file beside it
        self._database = sqlite3.connect(address, uri=True, check_same_thread=False)
        self._database.text_factory = lambda data: data.decode(errors="replace")
        self._from_the_south = True

    def close(self) -> None:
        with self._lock:
            self._database.close()

    def _rows(self, query: str, *values: int) -> list[Any]:
        end_s = time.monotonic() + _QUERY_WITHIN_S
        self._database.set_progress_handler(lambda: time.monotonic() > end_s, 100_000)
        return self._database.execute(query, values).fetchmany(1000)

    def _stored(self, zoom: int, column: int, row: int) -> bytes | None:
        row = 2**zoom - 1 - row if self._from_the_south else row
        query = "SELECT tile_data FROM tiles WHERE zoom_level=? AND tile_column=? AND tile_row=?"
        return next((data for (data,) in self._rows(f"{query} LIMIT 1", zoom, column, row)), None)

    def _survey(self) -> Extent:
        tables = {str(name).lower() for (name,) in self._rows("SELECT name FROM sqlite_master")}
        if "tiles" not in tables or "gpkg_contents" in tables:
            raise InputError(f"{self.name}: is a database, but no MBTiles. Export it as that.")
        stated = (
            dict(self._rows("SELECT name, value FROM metadata")) if "metadata" in tables else {}
        )
        self._from_the_south = stated.get("scheme") != "xyz"
        # The tiles themselves are asked, since the metadata is optional, and often wrong.
        lowest, highest = (
            self._rows(
                f"SELECT zoom_level, tile_data FROM tiles ORDER BY zoom_level {order} LIMIT 1"
            )
            for order in ("ASC", "DESC")
        )
        if not lowest:
            raise InputError(f"{self.name}: holds no tiles.")
        sample = _unpacked(highest[0][1] or b"")
        is_vector = media_type(sample) is None
        if is_vector and stated.get("format") != "pbf" and not sample.startswith(b"\x1a"):
            raise InputError(f"{self.name}: has tiles of another kind. {_KINDS}")
        zooms = int(lowest[0][0]), int(highest[0][0])
        bounds = _bounds(str(stated.get("bounds")).split(","))
        return Extent(is_vector, zooms, bounds, _plain(stated.get("attribution")))


class PMTiles(Archive):
    """Tiles in one file, found through its directories."""

    def __init__(self, path: Path, name: str) -> None:
        super().__init__(name)
        self._file = path.open("rb")
        self._reader = Reader(self._bytes)

    def close(self) -> None:
        with self._lock:
            self._file.close()

    def _bytes(self, offset: int, length: int) -> bytes:
        data = os.pread(self._file.fileno(), min(length, MAX_TILE_BYTES), offset)
        if len(data) < length:
            raise EOFError
        return data

    def _stored(self, zoom: int, column: int, row: int) -> bytes | None:
        return self._reader.get(zoom, column, row)

    def _survey(self) -> Extent:
        try:
            header = self._reader.header()
        except SpecVersionUnsupported:
            raise InputError(
                f"{self.name}: is not of version 3. Convert it with `pmtiles convert`."
            ) from None
        if header["tile_type"].name not in ("MVT", "PNG", "JPEG", "WEBP", "AVIF"):
            raise InputError(f"{self.name}: has tiles of another kind. {_KINDS}")
        packed = header["tile_compression"] in (Compression.BROTLI, Compression.ZSTD)
        if packed or header["internal_compression"] is not Compression.GZIP:
            raise InputError(f"{self.name}: is not compressed with gzip, as it has to be here.")
        if (
            header["tile_data_offset"] + header["tile_data_length"]
            > os.fstat(self._file.fileno()).st_size
        ):
            raise EOFError
        self._reader.get(header["min_zoom"], 0, 0)  # which reads the root directory
        stated = self._reader.metadata()
        edges = ("min_lon_e7", "min_lat_e7", "max_lon_e7", "max_lat_e7")
        return Extent(
            header["tile_type"] is TileType.MVT,
            (header["min_zoom"], header["max_zoom"]),
            _bounds([header[edge] / 1e7 for edge in edges]),
            _plain(stated.get("attribution") if isinstance(stated, dict) else None),
        )


def open_archive(path: Path, name: str | None = None) -> Archive:
    """Its first bytes say which kind it is."""
    name = name or path.name
    try:
        with path.open("rb") as file:
            head = file.read(len(_SQLITE))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None
    if not head.startswith((_SQLITE, _PMTILES)):
        raise InputError(f"{name}: is neither MBTiles nor PMTiles of version 3.")
    archive = MBTiles(path, name) if head == _SQLITE else PMTiles(path, name)
    try:
        with archive._reading():
            archive.extent = archive._survey()
            if not 0 <= archive.extent.zooms[0] <= archive.extent.zooms[1] <= MAX_ZOOM:
                raise InputError(f"{name}: has zoom levels beyond 0 to {MAX_ZOOM}.")
    except InputError:
        archive.close()
        raise
    return archive


def media_type(tile: bytes) -> str | None:
    """None for anything but a picture."""
    return next((kind for magic, kind in _PICTURES.items() if re.match(magic, tile, re.S)), None)


def _unpacked(data: bytes) -> bytes:
    if not isinstance(data, bytes):
        raise TypeError
    if data.startswith((_GZIP, b"\x78\x9c")):
        data = zlib.decompressobj(zlib.MAX_WBITS | 32).decompress(data, MAX_TILE_BYTES + 1)
    if len(data) > MAX_TILE_BYTES:
        raise InputError(f"a tile is larger than the limit of {MAX_TILE_BYTES // 2**20} MiB.")
    return data


def _bounds(edges: list[Any]) -> tuple[float, ...]:
    """The world, where they make no box."""
    try:
        west, south, east, north = map(float, edges)
    except ValueError:
        return _WORLD
    is_a_box = math.isfinite(west + east) and west < east and -90 <= south < north <= 90
    return (west, south, east, north) if is_a_box else _WORLD


def _plain(credit: object) -> str:
    text = credit[:2000] if isinstance(credit, str) else ""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", text)).split())[:300]
