"""The local map that the station serves."""

from __future__ import annotations

import secrets
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic_core import to_json

from dronetour_ros.station.maps.archives import media_type, open_archive

_TILES_KEPT = 64  # the page asks for a vector tile again at each zoom beyond the file's


class Basemap:
    """An open MBTiles or PMTiles file, as the page asks for it."""

    def __init__(self, path: Path, name: str | None = None) -> None:
        self._archive = archive = open_archive(path, name)
        self.view: dict[str, Any] = asdict(archive.extent)
        self.view |= {"id": secrets.token_hex(4), "name": archive.name}
        self.tile = lru_cache(_TILES_KEPT)(self._tile)

    def close(self) -> None:
        self._archive.close()

    def _tile(self, zoom: int, column: int, row: int) -> tuple[bytes, str] | None:
        """With its media type."""
        if (data := self._archive.tile(zoom, column, row)) is None:
            return None
        if self._archive.extent.is_vector:
            from dronetour_ros.station.maps.vector import shapes_of  # which is slow to import

            return to_json(shapes_of(data, self._archive.name)), "application/json"
        kind = media_type(data)
        return (data, kind) if kind else None
