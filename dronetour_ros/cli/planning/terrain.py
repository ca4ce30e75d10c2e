"""`dronetour terrain`: download the elevation tiles under a mission."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from dronetour_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FOLDER",
        help="where the tiles are kept (default: the mission's terrain folder, or else the cache)",
    )
    parser.add_argument(
        "--url",
        metavar="PATTERN",
        help="another source of GeoTIFF tiles, with {lat} and {lon} for such as N44 and W072",
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.io.documents import parse_document
    from dronetour_ros.io.files import read_text
    from dronetour_ros.mission.terrain import download
    from dronetour_ros.mission.terrain.files import tile_name
    from dronetour_ros.mission.terrain_loading import Footprint, named_paths

    source = str(args.mission)
    document = parse_document(read_text(args.mission), source)
    footprint, named = Footprint.of(document, source), document.get("terrain")
    paths = named_paths(named, source, args.mission.parent) if isinstance(named, str | list) else []
    folders = [path for path in paths if path.is_dir() or not (path.suffix or path.exists())]
    folder, missing = args.output or next(iter(folders), download.cache_folder()), []
    for tile in sorted(footprint.tiles()):
        if download.tile_path(folder, tile).is_file():
            print(f"{tile}: is there already.")
        elif download.fetch(tile, folder, args.url or download.ADDRESS):
            print(f"{tile}: downloaded.", flush=True)
        else:
            print(f"{tile}: there is no such tile, so its ground stays unknown.")
            missing.append(tile)
    for place in footprint.places:
        if (tile := tile_name(place.lat, place.lon)) in missing:
            raise InputError(
                f"{source}: '{place.name}' lies on the tile {tile}, which the provider does not "
                "have: it is open sea, or not released. Give a terrain file of your own."
            )
    if folder.resolve() not in [path.resolve() for path in paths]:
        quoted = json.dumps(str(folder.resolve()), ensure_ascii=False)
        print(f"To use them, add this to {source}:\nterrain: {quoted}")
    if not args.url:
        print(
            "The Copernicus DEM is © DLR e.V. and Airbus, provided by the European Union and ESA."
        )
