"""`dronetour terrain` against a server on loopback, and what the commands show of heights."""

import json
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from dronetour_ros import load_mission
from dronetour_ros.cli.main import main
from dronetour_ros.mission.terrain.download import ADDRESS

from support.flights import mission_document, place
from support.terrain import ridge, slope, write_geotiff

NAME = "Copernicus_DSM_COG_10_N47_00_E008_00_DEM"


@pytest.fixture
def provider(tmp_path, monkeypatch):
    """The pattern with only its host changed, and the tile's file."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "bucket" / NAME).mkdir(parents=True)
    tile = write_geotiff(tmp_path / "bucket" / NAME / f"{NAME}.tif", slope, "EPSG:4326", 0.0004)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "bucket")
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{ADDRESS.split('/', 3)[3]}", tile
        server.shutdown()


def mission_file(folder, **changes):
    (folder / "m.json").write_text(json.dumps(mission_document(**changes)))
    return str(folder / "m.json")


def test_tiles_are_fetched_once_into_the_missions_folder_or_the_cache(provider, tmp_path, capsys):
    url, tile = provider
    assert main(["terrain", mission_file(tmp_path), "--url", url]) == 0
    assert f'terrain: "{tmp_path}/cache/dronetour/terrain"' in capsys.readouterr().out
    path = mission_file(tmp_path, terrain="dem")
    assert main(["plan", path]) == 2 and not (tmp_path / "dem").exists()  # only when asked
    assert main(["terrain", path, "--url", url]) == 0
    tile.unlink()
    assert main(["terrain", path, "--url", url]) == 0
    mission = load_mission(path)
    assert mission.elevation_m(mission.base) == pytest.approx(400, abs=0.1)


def test_a_missing_tile_and_a_login_page_are_not_taken_for_ground(provider, tmp_path, capsys):
    url, tile = provider
    tile.write_bytes(tile.read_bytes()[:50_000])
    assert main(["terrain", mission_file(tmp_path, terrain="dem"), "--url", url]) == 2
    assert "cut short" in capsys.readouterr().err
    tile.write_text("<html>Sign in</html>")
    assert main(["terrain", mission_file(tmp_path, terrain="dem"), "--url", url]) == 2
    assert "no GeoTIFF" in capsys.readouterr().err
    tile.unlink()
    assert main(["terrain", mission_file(tmp_path, terrain="dem"), "--url", url]) == 2
    assert "'base' lies on the tile N47E008" in capsys.readouterr().err
    assert not (tmp_path / "dem").exists()


def test_a_plan_shows_its_heights_and_exports_without_the_terrains_file(tmp_path, capsys):
    dem = write_geotiff(tmp_path / "dem.tif", ridge(150, 60, 120))
    site = place(300, 0, name="valve", altitude_m=8, heading_deg=53, photo=True)
    drone = {"drone": "matrice100", "stations": [], "sites": [site]}
    path, plan = (
        mission_file(tmp_path, terrain="dem.tif", ceiling_m=60, **drone),
        tmp_path / "p.json",
    )
    assert main(["plan", path, "-o", str(plan)]) == 0
    out, err = capsys.readouterr()
    assert "█" in out and "It flies 15 to" in out and "00, in cm" in err
    dem.unlink()
    for kind in ("waypoints", "qgc", "kml", "geojson", "gpx", "csv", "html"):
        assert main(["export", str(plan), "--format", kind, "-o", str(tmp_path / kind)]) == 0
    assert "--autopilot ardupilot" in capsys.readouterr().err
    assert "valve,site" in (row := (tmp_path / "csv").read_text()) and ",8.0,8.0" in row
    assert "<ele>408.0</ele>" in (tmp_path / "gpx").read_text()
    assert ",408 " in (tmp_path / "kml").read_text()
    assert (tmp_path / "html").read_text().count("<img") == 2
    rows = [
        r.split() for r in next((tmp_path / "waypoints").iterdir()).read_text().splitlines()[1:]
    ]
    assert [(r[3], float(r[4]), float(r[8])) for r in rows if r[3] in ("115", "203")] == [
        ("115", 53, 0),
        ("203", 0, 1),
        ("115", 53, 0),
    ]
