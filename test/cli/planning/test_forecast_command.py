"""`dronetour forecast` against a server on loopback, and what the commands show of the clock."""

import csv
import json
import threading
from datetime import datetime, timedelta, timezone
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest

from dronetour_ros import load_mission, load_plan
from dronetour_ros.cli.main import main
from dronetour_ros.exporting.formats import FORMATS, export

from support.flights import mission_document, place
from support.timed import QUICK, forecast

REPLY = {
    "utc_offset_seconds": 7200,
    "hourly_units": {"wind_speed_10m": "km/h", "wind_direction_10m": "°"},
    "hourly": {
        "time": [f"2027-04-12T{hour:02}:00" for hour in range(6)],
        "wind_speed_10m": [60, 60, 4, 4, 4, 4],
        "wind_direction_10m": [270] * 6,
    },
}


@pytest.fixture
def provider(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (tmp_path / "reply").write_text(json.dumps(REPLY))
    (tmp_path / "portal").write_text("<html>Please sign in</html>")
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_from_fetching_a_forecast_to_the_exports_of_its_best_start(provider, tmp_path, capsys):
    stops = [place(-200, 40, name="yard"), place(250, 40, name="=ford")]
    document = mission_document(
        drone=QUICK,
        wind={"forecast": "wind.json"},
        max_wind_mps=8,
        stations=[],
        sites=[place(400, 40, name="mast", window_s=[0, 3000])],
        rovers=[{"name": "van", "speed_mps": 6, "swap_s": 20, "stops": stops}],
    )
    (path := tmp_path / "m.json").write_text(json.dumps(document))
    assert main(["plan", str(path)]) == 2  # it is fetched only when asked
    assert main(["forecast", str(path), "--url", f"{provider}/reply"]) == 0
    for bad in ("portal", "missing"):
        assert main(["forecast", str(path), "--url", f"{provider}/{bad}"]) == 2
    assert json.loads((tmp_path / "wind.json").read_text()) == REPLY

    options = ["--iterations", "200", "-o", str(tmp_path / "plan.json")]
    assert main(["plan", str(path), *options]) == 3
    assert "the window of site 'mast' closes" in capsys.readouterr().err
    assert main(["plan", str(path), "--best-start", *options]) == 0
    assert "2027-04-12 02:00:00 +0200" in capsys.readouterr().out

    planned = load_plan(tmp_path / "plan.json")
    texts = {
        f: b"".join(export(planned, f).values()).decode("utf-8-sig", "replace") for f in FORMATS
    }
    rows = {row["name"]: row for row in csv.DictReader(texts["csv"].splitlines())}
    assert (rows["mast"]["closes_s"], rows["'=ford"]["rover"]) == ("3000.0", "van")
    assert rows["mast"]["arrive_time"].startswith("2027-04-12T02:0")
    features = (feature["properties"] for feature in json.loads(texts["geojson"])["features"])
    (drive,) = (about for about in features if about.get("rover"))
    assert [stop["name"] for stop in drive["parks"]] == ["yard", "=ford"]
    assert "van parks at" in texts["html"]
    for form in ("geojson", "kml", "gpx", "csv"):
        (file := tmp_path / f"plan.{form}").write_text(texts[form])
        assert main(["import", str(file), "-o", str(tmp_path / "back.yaml")]) == 0
        assert not load_mission(tmp_path / "back.yaml").stations


def test_the_best_start_is_not_in_the_past(tmp_path):
    began = datetime.now(timezone.utc)
    wind = forecast([0, 0, 3, 3, 3, 3, 3, 3])
    wind["forecast"]["start"] = (began - timedelta(hours=3)).isoformat()
    (path := tmp_path / "m.json").write_text(json.dumps(mission_document(wind=wind, drone=QUICK)))
    options = ["--iterations", "100", "--best-start", "-o", str(tmp_path / "plan.json")]
    assert main(["plan", str(path), *options]) == 0
    assert load_plan(tmp_path / "plan.json").mission.start_time >= began
