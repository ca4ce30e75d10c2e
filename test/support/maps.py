"""Small maps, as MBTiles and PMTiles files. Rows count from the north."""

import gzip
import math
import sqlite3
from contextlib import closing

import mapbox_vector_tile
from pmtiles.tile import Compression, TileType, zxy_to_tileid
from pmtiles.writer import write

from support.flights import BASE


def tiles_round_the_base(zoom=13):
    column = int((BASE["lon"] + 180) / 360 * 2**zoom)
    row = int((1 - math.asinh(math.tan(math.radians(BASE["lat"]))) / math.pi) / 2 * 2**zoom)
    return [(zoom, column + east, row + south) for east in (-1, 0, 1) for south in (-1, 0, 1)]


def vector_tile(**layers):
    """Each layer is a list of WKT shapes with their properties."""
    listed = [
        {"name": name, "features": [{"geometry": g, "properties": p} for g, p in features]}
        for name, features in layers.items()
    ]
    return gzip.compress(mapbox_vector_tile.encode(listed, default_options={"y_coord_down": True}))


def lake():
    return vector_tile(water=[("POLYGON((-9 -9, 4105 -9, 4105 4105, -9 4105, -9 -9))", {})])


def write_mbtiles(path, tiles, **metadata):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE metadata (name text, value text)")
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.executemany("INSERT INTO metadata VALUES (?, ?)", metadata.items())
        rows = [(z, x, 2**z - 1 - y, data) for (z, x, y), data in tiles.items()]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return path


def write_pmtiles(path, tiles, kind=TileType.PNG, compression=Compression.NONE, **metadata):
    with write(path) as writer:
        for at in sorted(tiles, key=lambda at: zxy_to_tileid(*at)):
            writer.write_tile(zxy_to_tileid(*at), tiles[at])
        edges = {"min_lon_e7": 8e7, "min_lat_e7": 47e7, "max_lon_e7": 9e7, "max_lat_e7": 48e7}
        header = {key: int(value) for key, value in edges.items()}
        writer.finalize(header | {"tile_type": kind, "tile_compression": compression}, metadata)
    return path
