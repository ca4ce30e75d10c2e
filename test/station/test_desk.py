import io
import json
import random
import zipfile

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.exporting.formats import FORMATS
from dronetour_ros.mission.loading import load_drone, parse_mission, parse_plan
from dronetour_ros.mission.saving import drone_yaml
from dronetour_ros.station.draft import Draft, Edit, blank, document_of, mission_of
from dronetour_ros.station.server import MAX_UPLOAD_BYTES

from support.station import BASE, mission_text, serving
from support.timed import forecast, with_a_rover


@pytest.fixture(scope="module")
def server():
    with serving() as client:
        yield client


@pytest.fixture
def station(server):
    assert server.open(mission_text())["ok"]
    return server


def test_a_saved_mission_is_the_one_that_was_opened(station):
    own = load_drone("solo-physical").model_dump(mode="json", exclude_none=True) | {"mass_kg": 2.1}
    text = mission_text(
        name="045",
        drone=own,
        wind={"speed_mps": [0, 0.5], "from_deg": 45},
        base=BASE | {"charges": False},
        stations=[BASE | {"name": "no", "swap_s": 0}],
        no_fly=[{"lat": 47.41, "lon": 8.55, "radius_m": 20}],
    )
    station.open(text)
    saved = station.ask("/api/download/mission").body.decode()
    assert parse_mission(saved, "saved") == parse_mission(text, "opened")


def test_a_mission_cannot_name_a_file_but_a_drone_can_be_uploaded(station, tmp_path):
    path = tmp_path / "drone.yaml"
    path.write_text(drone_yaml(load_drone("solo").model_copy(update={"name": "mine"})))
    for answer in (
        station.open(mission_text(drone=str(path))),
        station.edit("set", "drone", str(path)),
    ):
        assert "cannot name a file" in answer["message"]
    assert station.document["drone"] == "solo"
    assert station.open(path.read_text(), "drone")["ok"]
    assert station.planned()["plan"]["drone_name"] == "mine"


def test_what_is_refused_says_why_and_changes_nothing(station):
    before = station.document
    for answer, reason in (
        (station.open("#" * (MAX_UPLOAD_BYTES + 1)), "8 MiB"),
        (station.open("sites: ["), "mine.yaml: line"),
        (station.json("/api/edit", "{"), "not JSON"),
        (station.edit("set", "payload_kg", "heavy"), "payload_kg: must be a number"),
        (station.edit("set", "altitude_m", float("nan")), "altitude_m: must be a number"),
        (station.edit("set", "sites", 3), "not a setting"),
        (station.edit("add", "sites", {"lat": 91, "lon": 0}), "lat"),
        (station.edit("change", "base", [1]), "keys with values"),
        (station.command("live", "start"), "ROS 2"),
        (station.json("/api/download/report?target=simulation"), "Nothing has been simulated"),
    ):
        assert not answer["ok"] and reason in answer["message"]
    assert station.document == before


def test_two_windows_deleting_the_same_site_delete_only_that(station):
    seen = station.json("/api/state")["draft"]["revision"]
    answers = [station.edit("remove", "sites", index=0, seen=seen)["ok"] for _ in range(2)]
    assert answers == [True, False]
    assert [site["name"] for site in station.document["sites"]] == ["s1", "s2"]


def test_the_plan_is_of_the_last_of_many_quick_edits(station):
    station.open(mission_text(sites=30))
    for altitude_m in range(21, 31):
        station.edit("set", "altitude_m", altitude_m)
    state = station.planned()
    assert state["plan"]["mission"] == state["draft"]["document"]
    assert state["plan"]["routes"][0]["altitude_m"] == 30


@pytest.mark.parametrize(
    ("key", "value", "culprit"),
    [
        ("sites", {"name": "far", "lat": 47.6, "lon": 8.5}, "far"),
        ("no_fly", BASE | {"radius_m": 3}, "base"),
    ],
)
def test_an_impossible_mission_names_its_culprit_and_exports_nothing(station, key, value, culprit):
    station.edit("add", key, value)
    state = station.planned()
    assert state["plan"] is None and state["planning"]["culprits"] == [culprit]
    assert "There is no plan" in station.json("/api/download/kml")["message"]


def test_an_import_adds_to_the_mission_or_begins_one(station):
    table = "name,lat,lon\ns1,47.399,8.546\nwell,47.398,8.547\n"
    before = station.document
    assert station.open(table, "places", "more.csv")["notes"]
    after = station.document
    assert [site["name"] for site in after["sites"][3:]] == ["s1 (2)", "well"]
    assert after | {"sites": after["sites"][:3]} == before
    station.edit("clear")
    station.open(table, "places", "more.csv")
    assert station.planned()["plan"]["routes"]


def test_a_line_and_an_order_are_asked_about_and_the_order_follows_new_names(station):
    line = {"type": "LineString", "coordinates": [[8.546, 47.399], [8.547, 47.398]]}
    before = station.document
    for asked, undecided in (("lines=ask&order=ask", "lines"), ("lines=sites&order=ask", "order")):
        assert station.open(json.dumps(line), "file", f"a.json&{asked}")["undecided"] == undecided
    assert station.document == before
    assert station.open(json.dumps(line), "file", "a.json&lines=lines&order=ask")["ok"]
    assert len(station.document["lines"]) == 1
    table = "name,lat,lon,order\nwell,47.398,8.547,2\ns1,47.399,8.546,1\n"
    assert station.open(table, "file", "a.csv&order=keep")["ok"]
    assert station.document["sites"][-1]["after"] == ["s1 (2)"]


def test_every_export_is_of_the_current_plan(station):
    station.open(mission_text(sites=6, spread_deg=0.005))
    shown = station.until(lambda state: state["planning"]["stage"] == "done")["plan"]
    answers = {kind: station.ask(f"/api/download/{kind}") for kind in (*FORMATS, "json")}
    assert all("attachment" in each.getheader("Content-Disposition") for each in answers.values())
    plan = parse_plan(answers["json"].body.decode(), "download")
    assert plan.total_time_s == shown["total_time_s"]
    sorties = sum(stop.on_ground for stop in plan.routes[0].stops[1:])
    with zipfile.ZipFile(io.BytesIO(answers["qgc"].body)) as archive:
        kinds = [json.loads(archive.read(name))["fileType"] for name in archive.namelist()]
    assert sorties > 1 and kinds == ["Plan"] * sorties


@pytest.mark.parametrize("seed", range(5))
def test_undo_and_redo_retrace_any_edits(seed):
    draw, draft = random.Random(seed), Draft()
    history = [json.dumps(draft.document)]
    for _ in range(40):
        key, here = draw.choice(["sites", "stations"]), {"lat": draw.random(), "lon": 0}
        count = len(draft.document[key])
        action = draw.choice(["add", "change", "remove"]) if count else "add"
        index = draw.randrange(max(count, 1))
        draft.apply(Edit(action=action, key=key, index=index, value=here, seen=draft.revision))
        names = [place["name"] for place in draft.document[key]]
        assert len(set(names)) == len(names)
        history.append(json.dumps(draft.document))
    for action, steps in (("undo", history[-2::-1]), ("redo", history[1:])):
        for expected in steps:
            draft.apply(Edit(action=action))
            assert json.dumps(draft.document) == expected


def test_a_mission_by_the_clock_goes_through_the_draft_whole():
    own = load_drone("solo-physical").model_dump(mode="json", exclude_none=True) | {"mass_kg": 2.1}
    given = with_a_rover(
        drones=[{"drone": own}, {"drone": "matrice100"}],
        wind=forecast([1, None, 3], margin_mps=1),
        start_time="2027-04-12T07:30:00+02:00",
    )
    draft = Draft(document_of(given))
    assert mission_of(draft.document) == given
    with pytest.raises(InputError, match="speed_mps"):  # which would turn the forecast into a calm
        draft.apply(Edit(action="change", key="wind", value={"from_deg": 90}))
    draft.apply(Edit(action="change", key="wind", value={"speed_mps": 4}))
    assert mission_of(draft.document).wind.speed_mps == (4, 4)


def test_a_rovers_charger_reaches_its_stops_after_the_mission_was_opened():
    draft = Draft(document_of(with_a_rover()))
    value = {"charge_w": 77, "swap_s": None}
    draft.apply(Edit(action="change", key="rovers", index=0, value=value))
    stops = mission_of(draft.document).rovers[0].stops
    assert {(stop.charge_w, stop.swap_s) for stop in stops} == {(77, None)}


def test_a_name_follows_its_place_into_the_order_and_the_drones(station):
    def change(key, index, **value):
        assert station.edit("change", key, value, index=index, seen=10**6)["ok"]

    station.edit("add", "stations", {"lat": 47.399, "lon": 8.546})
    change("sites", 2, after=["s0", "s1"])
    change("drones", 0, start="station 1")
    change("sites", 0, name="gate")
    change("stations", 0, name="barn")
    station.edit("remove", "sites", index=1, seen=10**6)
    mission = mission_of(station.document)
    assert (mission.sites[1].after, mission.drones[0].start) == (("gate",), "barn")


@pytest.mark.parametrize("seed", range(5))
def test_the_fleet_its_names_and_its_drones_never_disagree(seed):
    draw, draft = random.Random(seed), Draft(document_of(parse_mission(mission_text(), "given")))
    for step in range(30):
        size = draft.document.get("fleet", 1)
        own = {"name": f"n{step}", "drone": "matrice100", "speed_mps": 4}
        key = draw.choice(list(own))
        change = {
            "key": "drones",
            "index": draw.randrange(size),
            "value": {key: draw.choice([own[key], None])},
        }
        resize = {"key": "fleet", "value": draw.choice([None, 2, 3, 5])}
        draft.apply(
            draw.choice([Edit(action="set", **resize), *[Edit(action="change", **change)] * 3])
        )
        assert document_of(mission_of(draft.document)) == draft.document


def test_the_order_of_the_others_outlives_a_deleted_site():
    sites = [BASE | {"name": b, "after": [a]} for a, b in ("ab", "bc")]
    draft = Draft(blank() | {"sites": [BASE | {"name": "a"}, *sites]})
    draft.apply(Edit(action="remove", key="sites", index=1))
    assert draft.document["sites"][1]["after"] == ["a"]


def test_a_forecasts_margin_changes_and_the_forecast_stays():
    draft = Draft(document_of(with_a_rover(wind=forecast([1, 3], margin_mps=1))))
    draft.apply(Edit(action="change", key="wind", value={"margin_mps": 2.5}))
    assert mission_of(draft.document).forecast.margin_mps == 2.5
