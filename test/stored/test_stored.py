"""Files as each released format stored them. Add a folder for a new format; never edit one."""

import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest
import yaml

from dronetour_ros import load_mission, load_plan
from dronetour_ros.flight.journal.store import Journal
from dronetour_ros.flight.monitor.recorded import flights_of
from dronetour_ros.mission.loading import load_drone
from dronetour_ros.station.flights.replay import read_folder

pytestmark = pytest.mark.parametrize(
    "folder", sorted(Path(__file__).parent.glob("format-*")), ids=lambda path: path.name
)


def assert_holds(opened, stored):
    """Later versions may add keys, and lose none."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(opened[key], value)
    elif isinstance(stored, list):
        for pair in zip(opened, stored, strict=True):
            assert_holds(*pair)
    else:
        assert opened == stored


def test_a_mission_and_its_drone_open_whole(folder):
    drone = yaml.safe_load((folder / "drone.yaml").read_text())
    assert_holds(load_drone("drone.yaml", folder).model_dump(), drone)
    mission = yaml.safe_load((folder / "mission.yaml").read_text()) | {"drone": drone}
    assert_holds(load_mission(folder / "mission.yaml").model_dump(), mission)


def test_a_plan_opens_whole(folder):
    stored = json.loads((folder / "plan.json").read_text())
    assert_holds(load_plan(folder / "plan.json").model_dump(), stored)


def test_a_journal_opens_whole(folder, tmp_path):
    path = Path(shutil.copy(folder / "journal-drone1.jsonl", tmp_path))
    stored = {k: v for line in path.read_text().splitlines() for k, v in json.loads(line).items()}
    del stored["format"]
    with closing(Journal(tmp_path, "drone1")) as journal:
        job, checkpoint = journal.read()
    # Through the flight logic's own classes and out again, into a new journal.
    with closing(Journal(tmp_path / "again", "drone1")) as journal:
        journal.write(job, checkpoint, sync=False)
    assert_holds(json.loads(journal.path.read_text()), stored)


def test_a_journal_is_replayed_with_what_it_lacks_as_unknown(folder):
    lines = [
        json.loads(line) for line in (folder / "journal-drone1.jsonl").read_text().splitlines()
    ]
    stored = {key: value for line in lines for key, value in line.items()}
    (flight,) = flights_of(read_folder(folder))
    end = flight.snapshot(flight.duration_s).drones["drone1"]
    assert (end.elapsed_s, [end.lat, end.lon]) == (stored["elapsed_s"], stored["place"])
    assert (end.soc, end.volts) == (stored["tally"]["soc"], stored.get("volts"))
