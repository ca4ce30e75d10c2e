import gzip
import json
import random
import sqlite3
from contextlib import closing

import pytest
from pmtiles.tile import Compression, TileType

from dronetour_ros.errors import InputError
from dronetour_ros.station import server
from dronetour_ros.station.maps.archives import MAX_TILE_BYTES, open_archive
from dronetour_ros.station.maps.basemap import Basemap

from support.maps import lake, vector_tile, write_mbtiles, write_pmtiles
from support.station import serving

PNG = b"\x89PNG\r\n\x1a\n"
WRITERS = pytest.mark.parametrize("write", [write_mbtiles, write_pmtiles])


def random_tiles(draw):
    zooms = (draw.randint(3, 22) for _ in range(40))
    return {
        (z, draw.randrange(2**z), draw.randrange(2**z)): PNG + draw.randbytes(20) for z in zooms
    }


@WRITERS
@pytest.mark.parametrize("seed", range(3))
def test_each_tile_is_where_it_was_put_and_nowhere_else(write, seed, tmp_path):
    tiles = random_tiles(random.Random(seed))
    with closing(open_archive(write(tmp_path / "a map?#%.bin", tiles))) as archive:
        assert archive.extent.zooms == (min(tiles)[0], max(tiles)[0])
        for (z, x, y), data in tiles.items():
            assert archive.tile(z, x, y) == data
            assert archive.tile(z, x, 2**z - 1 - y) == tiles.get((z, x, 2**z - 1 - y))
            assert archive.tile(z, x + 2**z, y) is None and archive.tile(10**9, x, y) is None


@WRITERS
def test_a_damaged_map_is_refused_by_name_or_read_in_part(write, tmp_path):
    draw, tiles = random.Random(0), {(3, x, 1): lake() for x in range(4)}
    kind = {"kind": TileType.MVT} if write is write_pmtiles else {}
    whole, refusals = write(tmp_path / "whole", tiles, **kind).read_bytes(), 0
    filled = [index for index, byte in enumerate(whole) if byte]
    for _ in range(150):
        data = bytearray(whole)
        for index in draw.sample(filled, 2):
            data[index] = draw.randrange(256)
        (path := tmp_path / "hurt").write_bytes(
            data[: draw.choice([None, draw.randrange(len(data))])]
        )
        try:
            with closing(Basemap(path)) as basemap:
                for at in tiles:
                    basemap.tile(*at)
        except InputError as error:
            refusals += 1
            assert str(error).startswith("hurt: ")
    assert refusals > 50


def test_what_cannot_be_shown_says_why(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as database:
        database.execute("CREATE TABLE masts (name)")
    one = {(0, 0, 0): PNG}
    for path, why in (
        (tmp_path / "absent", "cannot be read"),
        (tmp_path / "other.db", "no MBTiles"),
        (write_mbtiles(tmp_path / "empty", {}), "holds no tiles"),
        (write_mbtiles(tmp_path / "text", {(0, 0, 0): b"{}"}), "another kind"),
        (write_pmtiles(tmp_path / "br", one, compression=Compression.BROTLI), "gzip"),
        (
            write_mbtiles(
                tmp_path / "big", {(0, 0, 0): gzip.compress(bytes(MAX_TILE_BYTES + 1), 1)}
            ),
            "16 MiB",
        ),
    ):
        with pytest.raises(InputError, match=why):
            open_archive(path)


@pytest.mark.parametrize(
    ("roads", "keys"),
    [
        ("transportation", {"class": "motorway"}),
        ("roads", {"kind": "highway"}),
        ("streets", {"kind": "trunk"}),
    ],
)
def test_the_usual_vector_schemas_are_painted_alike_and_in_order(roads, keys, tmp_path):
    layers = {
        "places": [("POINT(5 6)", {"name": "Zürich"}), ("POINT(7 8)", {})],
        roads: [("LINESTRING(0 10, 100 20)", keys)],
        "water": [("POLYGON((0 0, 9 0, 9 9, 0 0))", {})],
        "my pipes": [("LINESTRING(1 1, 2 2)", {})],
        "pois": [("POINT(1 1)", {"name": "kiosk"})],
    }
    with closing(
        Basemap(write_mbtiles(tmp_path / "v", {(1, 0, 0): vector_tile(**layers)}))
    ) as basemap:
        shapes = json.loads(basemap.tile(1, 0, 0)[0])
    assert [shape[0] for shape in shapes] == ["water", "other", "road", "place"]
    assert shapes[2:] == [
        ["road", "line", [[[0, 10], [100, 20]]], ""],
        ["place", "label", [[[5, 6]]], "Zürich"],
    ]


def test_an_uploaded_map_is_served_and_outlasts_a_refused_one(tmp_path, monkeypatch):
    data = write_pmtiles(tmp_path / "a", {(2, 1, 3): PNG}, attribution="<a>©</a> us").read_bytes()
    with serving() as station:
        assert station.json("/api/upload/map?name=a.pmtiles", data)["ok"]
        assert "neither" in station.json("/api/upload/map?name=b", b"no map")["message"]
        monkeypatch.setattr(server, "MAX_MAP_BYTES", len(data) - 1)
        assert "limit" in station.json("/api/upload/map?name=c", data)["message"]
        shown = station.json("/api/state")["basemap"]
        assert (shown["name"], shown["credit"], shown["bounds"]) == (
            "a.pmtiles",
            "© us",
            [8, 47, 9, 48],
        )
        tile = station.ask("/api/tiles/2/1/3")
        assert (tile.body, tile.getheader("Content-Type")) == (PNG, "image/png")
        assert station.ask("/api/tiles/2/1/2").status == 204
