"""Fetching the open elevation tiles of the Copernicus DEM."""

from __future__ import annotations

import os
import urllib.error
from http.client import HTTPException
from pathlib import Path

from dronetour_ros.errors import InputError
from dronetour_ros.io.download import get
from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.terrain.files import is_whole

# GLO-30 on the Registry of Open Data on AWS. A tile is named by its south-west corner.
ADDRESS = (
    "https://copernicus-dem-30m.s3.amazonaws.com/Copernicus_DSM_COG_10_{lat}_00_{lon}_00_DEM/"
    "Copernicus_DSM_COG_10_{lat}_00_{lon}_00_DEM.tif"
)
MAX_TILE_BYTES = 256 * 2**20
_WHOLE_S = 1800.0
_TIFF_MARKS = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"


def cache_folder() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "dronetour/terrain"


def tile_path(folder: Path, tile: str) -> Path:
    return folder / f"{tile}.tif"


def fetch(tile: str, folder: Path, pattern: str = ADDRESS) -> bool:
    """False if the provider has no such tile."""
    if not (
        pattern.startswith(("https://", "http://")) and "{lat}" in pattern and "{lon}" in pattern
    ):
        raise InputError("--url: must be an http or https address with {lat} and {lon} in it.")
    address = pattern.replace("{lat}", tile[:3]).replace("{lon}", tile[3:])
    try:
        data = get(address, MAX_TILE_BYTES, _WHOLE_S)
    except urllib.error.HTTPError as error:
        if error.code == 404:
            return False
        raise InputError(f"{address}: the server answered {error.code} {error.reason}.") from None
    except (OSError, HTTPException, ValueError) as error:
        why = getattr(error, "reason", error)
        raise InputError(f"{address}: could not be fetched: {why}. Run it again.") from None
    if not data.startswith(_TIFF_MARKS):
        raise InputError(f"{address}: is no GeoTIFF. A network's login page may be in the way.")
    if not is_whole(data):
        raise InputError(f"{address}: is damaged or cut short. Run it again.")
    write_atomically(tile_path(folder, tile), data)
    return True
