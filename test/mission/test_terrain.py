"""Reading the ground from files."""

import gzip
import json
import re
import zipfile

import numpy as np
import pytest

from dronetour_ros import InputError, load_mission
from dronetour_ros.mission.loading import mission_text, parse_mission
from dronetour_ros.mission.terrain import mosaic

from support.flights import BASE, mission_document, place
from support.terrain import FRAME, slope, write_geotiff, write_hgt

POINTS_M = np.random.default_rng(0).uniform(-700, 700, (200, 2))
US_FOOT_M = 1200 / 3937


def load(folder, terrain, **changes):
    path = folder / "mission.json"
    path.write_text(json.dumps(mission_document(terrain=terrain, **changes)))
    return load_mission(path)


def error_m(mission, ground=slope):
    return np.abs(mission.terrain.at_m(*FRAME.to_globe(POINTS_M)) - ground(*POINTS_M.T)).max()


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"crs": "EPSG:4326", "step": 0.0004},
        {"crs": "EPSG:3857"},
        {"crs": "EPSG:2056"},
        {"crs": "+proj=laea +lat_0=52 +lon_0=10 +ellps=GRS80"},
        {"scale": 1 / 0.3048, "unit": "ft"},
        {"scale": 1 / US_FOOT_M, "crs": "EPSG:32632+6360"},
        {"crs": "EPSG:32632", "scale": 100, "unit": "cm"},
        {"compress": "deflate", "tiled": True},
    ],
    ids=str,
)
def test_a_geotiff_in_any_projection_and_unit(tmp_path, how):
    write_geotiff(tmp_path / "dem.TIF", slope, **how)
    mission = load(tmp_path, "dem.TIF")
    assert error_m(mission) < 0.1
    assert mission.height_m(mission.stations[0]) == pytest.approx(24, abs=0.1)
    assert any("feet" in note for note in mission.terrain.notes) == (3 < how.get("scale", 1) < 4)
    assert parse_mission(mission_text(mission), "sent") == mission


def test_an_srtm_tile_plain_zipped_or_in_a_folder(tmp_path):
    (tiles := tmp_path / "my tiles").mkdir()
    tile = write_hgt(tiles / "N47E008.hgt", slope)
    (tiles / "N10E010.hgt").write_bytes(b"another tile is not even opened")
    (tiles / "._N47E008.hgt").write_bytes(b"left by macOS")
    with zipfile.ZipFile(tmp_path / "download (1).zip", "w") as archive:
        archive.write(tile, "L32/N47E008.hgt")
    (tmp_path / "N47E008.hgt.gz").write_bytes(gzip.compress(tile.read_bytes(), 1))
    names = "my tiles/N47E008.hgt", "my tiles\\N47E008.hgt", "my tiles", "download (1).zip"
    missions = [load(tmp_path, name) for name in (*names, ["N47E008.hgt.gz"])]
    assert len({mission.terrain.heights for mission in missions}) == 1
    assert error_m(missions[0]) < 0.6
    assert missions[0].terrain.posts_m.size < 2000  # of 1.4 million


def test_files_are_joined_without_a_seam_and_a_coarser_one_fills_a_void(tmp_path):
    def holed(x, y):
        return np.where(np.hypot(x - 300, y - 300) < 100, np.nan, slope(x, y))

    write_geotiff(tmp_path / "west.tif", holed, columns=(-80, 3))
    write_geotiff(tmp_path / "east.tif", holed, columns=(3, 80))
    assert np.isnan(error_m(load(tmp_path, ["west.tif", "east.tif"])))
    write_hgt(tmp_path / "N47E008.hgt", slope)
    assert error_m(load(tmp_path, ".")) < 0.6


def test_a_thinned_grid_holds_the_true_ground_between_its_two_surfaces(tmp_path, monkeypatch):
    def spiky(x, y):
        return slope(x, y) + 20 * np.sin(x / 17) * np.sin(y / 23)

    write_geotiff(tmp_path / "lidar.tif", spiky, step=10.0)
    whole = load(tmp_path, "lidar.tif")
    monkeypatch.setattr(mosaic, "MAX_POSTS", 2000)
    thinned = load(tmp_path, "lidar.tif")
    grid, places = thinned.terrain, FRAME.to_globe(POINTS_M)
    lows = grid.model_copy(update={"heights": grid.lows})
    assert (grid.at_m(*places) >= whole.terrain.at_m(*places) - 0.1).all()
    assert (lows.at_m(*places) <= whole.terrain.at_m(*places) + 0.1).all()
    assert thinned.base.elevation_m == pytest.approx(whole.elevation_m(whole.base), abs=0.1)


def test_the_sea_is_no_void(tmp_path):
    def coast(x, y):
        return np.clip(0.5 * (500 - x), 0, None) + 0 * y

    write_geotiff(tmp_path / "dem.tif", coast, nodata=None)
    assert error_m(load(tmp_path, "dem.tif"), coast) < 5


def test_files_that_disagree_are_not_joined_in_silence(tmp_path):
    def with_another(step, lift):
        write_geotiff(tmp_path / "other.tif", lambda x, y: slope(x, y) + lift(x), step=step)
        return load(tmp_path, ".").terrain.notes

    write_geotiff(tmp_path / "dem.tif", slope)
    assert not with_another(5.0, lambda x: 1)
    assert "other.tif lies 8 m below" in with_another(5.0, lambda x: -8)[0]
    with pytest.raises(InputError, match=r"other\.tif lies 50 m above .*dem\.tif"):
        with_another(5.0, lambda x: 50)
    with pytest.raises(InputError, match="two models of the same ground"):
        with_another(30.0, lambda x: 25 * (abs(x - 400) < 100))


def strip_of(mark):
    return lambda x, y: np.where(abs(x - 500) < 60, mark, slope(x, y))


def void_at_the_gate(x, y):
    return np.where(np.hypot(x - 120, y - 120) < 60, np.nan, slope(x, y))


@pytest.mark.parametrize(
    ("file", "changes", "words"),
    [
        ({"ground": void_at_the_gate}, {}, "ground under 'gate' .* is unknown"),
        ({"ground": void_at_the_gate, "nodata": None}, {}, "ground under 'gate'"),
        ({}, {"sites": [place(40_000, 0, name="far")]}, "covers 'far' .* N47E009"),
        ({"crs": None}, {}, "dem.tif: has no projection"),
        ({"crs": "+proj=utm +zone=32 +units=us-ft"}, {}, "metres or feet"),
        ({"scale": 1 / 0.3048}, {"base": BASE | {"elevation_m": 400}}, "'base' .* in feet"),
        ({"ground": strip_of(0), "nodata": None}, {}, "exactly 0 amid ground of 4.. m"),
        ({"ground": strip_of(-999), "nodata": None}, {}, "a_nodata -999"),
        ({"dtype": "uint8", "nodata": None, "scale": 0.1}, {}, "a picture or a mask"),
        ({"scale": 30}, {}, "above any mountain"),
        ({}, {"stations": [place(240, 0, name="barn", elevation_m=0)]}, "'barn' .* at 424 m"),
    ],
)
def test_unknown_or_doubtful_ground_is_refused_by_name(tmp_path, file, changes, words):
    write_geotiff(tmp_path / "dem.tif", **{"ground": slope} | file)
    with pytest.raises(InputError, match=words):
        load(tmp_path, "dem.tif", **changes)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("N47E008.hgt", "cut short"),
        ("N47E008 (1).hgt", "placed by its name"),
        ("tile.hgt", "placed by its name"),
        ("dem.tif", "no GeoTIFF"),
        ("dem.zip", "no zip file"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, name, words):
    (tmp_path / name).write_bytes(b"<VRTDataset/>" * 100)
    with pytest.raises(InputError, match=f"{re.escape(name)}: .*{words}"):
        load(tmp_path, name)


def test_text_names_no_file_and_a_carried_grid_is_checked(tmp_path):
    write_geotiff(tmp_path / "dem.tif", slope)
    with pytest.raises(InputError, match="cannot name a file"):
        parse_mission(json.dumps(mission_document(terrain=str(tmp_path / "dem.tif"))), "goal")
    grid = load(tmp_path, "dem.tif").terrain.model_dump()
    with pytest.raises(InputError, match="terrain: is damaged"):
        load(tmp_path, grid | {"heights": grid["heights"][:-40]})
