"""Shapefiles, which are several files and so come as a zip archive."""

from __future__ import annotations

import io
import struct
import warnings
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from dronetour_ros.errors import InputError
from dronetour_ros.importing.collecting.findings import MAX_POINTS, Findings
from dronetour_ros.importing.collecting.wording import printable
from dronetour_ros.importing.content import BOUNDED_METHODS, MAX_FILE_BYTES, check_size
from dronetour_ros.importing.maps import read_geojson

MAGIC = b"\0\0\x27\x0a"
ALONE = "is one part of a shapefile. Give a zip archive with its .dbf and .prj too."
_PARTS = (".shp", ".dbf", ".prj", ".cpg")
# A column's name has at most ten letters.
_CUT_SHORT = {
    k[:10]: k for k in ("photo_distance_m", "direction_deg", "cross_hatch", "elevation_m")
}
_DAMAGED = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, RuntimeError, ValueError)


def zipped(path: Path) -> bytes:
    """A .shp file on disk, with the parts that lie beside it."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part in sorted(path.parent.iterdir()):
            if part == path or (part.stem == path.stem and part.suffix.lower() in _PARTS[1:]):
                with part.open("rb") as stream:
                    name = "layer" + (".shp" if part == path else part.suffix)
                    archive.writestr(name, stream.read(MAX_FILE_BYTES + 1))
    return packed.getvalue()


def layers_in(data: bytes) -> list[dict[str, bytes]]:
    """Each shapefile in an archive: its parts by suffix, and its `name`."""
    layers: dict[str, dict[str, bytes]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            room = MAX_FILE_BYTES
            for member in archive.infolist():
                path = PurePosixPath(member.filename.lower())
                if path.suffix not in _PARTS or "__macosx" in path.parts:
                    continue
                if member.compress_type not in BOUNDED_METHODS:
                    raise InputError("is compressed in an unusual way. Unpack it first.")
                with archive.open(member) as stream:
                    part = stream.read(room + 1)
                if (room := room - len(part)) < 0:
                    check_size(bytes(MAX_FILE_BYTES + 1), "unpacks to files")
                layer = layers.setdefault(
                    str(path.with_suffix("")), {"name": path.stem.encode(errors="replace")}
                )
                layer[path.suffix] = part
    except _DAMAGED:
        raise InputError("is a damaged or locked archive. Save it again.") from None
    return [parts for parts in layers.values() if ".shp" in parts]


def read_shapefile(parts: dict[str, bytes], encoding: str | None, found: Findings) -> None:
    """Nothing in one says whether a polygon is a zone, and its lines are no lists of sites."""
    features, to_degrees = _features(parts, encoding, found), _transformer(parts, found)
    for feature in features:
        if shape := feature["geometry"]:
            feature["geometry"] = shape | {"coordinates": _moved(shape["coordinates"], to_degrees)}
    found.lines_are = found.lines_are or "lines"
    name = parts.get("name", b"").decode()
    read_geojson({"type": "FeatureCollection", "name": name, "features": features}, found)


def _features(parts: dict[str, bytes], encoding: str | None, found: Findings) -> list[Any]:
    import shapefile

    declared = parts.get(".cpg", b"").decode("ascii", "replace").strip().upper()
    declared = declared.removeprefix("ANSI ").replace("8859", "ISO8859-").replace("ISO-ISO", "ISO")
    declared = f"cp{declared}" if declared.isdigit() else declared.replace("--", "-")
    files = {suffix[1:]: io.BytesIO(parts[suffix]) for suffix in _PARTS[:2] if suffix in parts}
    if "dbf" not in files:
        found.remark("It has no .dbf file, so its shapes have no names.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            reader = shapefile.Reader(**files, encoding=declared or encoding or "utf-8")
            shapes = list(reader.iterShapes())
            if sum(len(shape.points) for shape in shapes) > MAX_POINTS:
                raise InputError(
                    f"holds more than the limit of {MAX_POINTS} points. Thin them out."
                )
            rows = [reader.record(k) if "dbf" in files else None for k in range(len(shapes))]
            return [
                {
                    "geometry": dict(shape.__geo_interface__) if shape.points else None,
                    "properties": _fields(row.as_dict() if row is not None else {}),
                }
                for shape, row in zip(shapes, rows, strict=True)
                if row is not None or "dbf" not in files  # else it was deleted
            ]
    except InputError:
        raise
    except Exception as error:  # pyshp has errors of every kind for a damaged file
        if "decod" in f"{type(error).__name__} {error}".lower() or isinstance(error, LookupError):
            raise InputError(
                "its .dbf file is damaged, or in an encoding that it does not name. Try "
                "`dronetour import --encoding cp1252`."
            ) from None
        raise InputError("is a damaged shapefile. Save it again.") from None


def _fields(row: dict[str, Any]) -> dict[str, Any]:
    return {_CUT_SHORT.get(key.lower(), key): value for key, value in row.items()}


def _transformer(parts: dict[str, bytes], found: Findings) -> Transformer | None:
    if ".prj" not in parts:
        found.remark("It has no .prj file, so its positions are taken to be WGS84 degrees.")
        return None
    text = parts[".prj"].decode("utf-8-sig", "replace")
    try:
        system = CRS.from_wkt(text)
        transformer = Transformer.from_crs(system, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError("its .prj file cannot be read. Save it in WGS84 (EPSG:4326).") from None
    if system.datum and "1984" not in system.datum.name:
        found.remark(
            f"It was converted from {printable(system.name)[:60]}, which can put it some metres "
            "out. Check it on a map."
        )
    return transformer


def _moved(coordinates: Any, to_degrees: Transformer | None) -> list[Any]:
    if coordinates and isinstance(coordinates[0], list | tuple):
        return [_moved(part, to_degrees) for part in coordinates]
    x, y = to_degrees.transform(*coordinates[:2]) if to_degrees else coordinates[:2]
    if not (np.isfinite([x, y]).all() and abs(x) <= 180 and abs(y) <= 90):
        raise InputError(
            f"{coordinates[0]:g}, {coordinates[1]:g} is no place on the globe. Give it the .prj "
            "file of its projection."
        )
    return [round(x, 8), round(y, 8)]
