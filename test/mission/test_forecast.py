"""Forecast files as they come, and the wind that is read from them."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse

import pytest

from dronetour_ros import InputError, load_mission
from dronetour_ros.cli.main import main
from dronetour_ros.environment.forecast import forecast_of
from dronetour_ros.mission.loading import mission_text, parse_mission
from dronetour_ros.mission.weather.reading import parse_forecast

from support.flights import mission_document

HOURS = ["2027-04-12T07:00", "2027-04-12T08:00", "2027-04-12T09:00"]


def open_meteo(unit="km/h", speed="wind_speed", direction="wind_direction", **more):
    hourly = {f"{speed}_10m": [18, 36, 18], f"{direction}_10m": [270] * 3} | more
    units = {name: "°" if "direction" in name else unit for name in hourly}
    block = {"hourly_units": {"time": "iso8601"} | units, "hourly": {"time": HOURS} | hourly}
    return json.dumps({"latitude": 47.4, "longitude": 8.54, "utc_offset_seconds": 7200} | block)


def loaded(folder, text, **changes):
    (folder / "wind.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    keys = {
        "wind": {"forecast": "wind.txt"},
        "start_time": "2027-04-12T05:30:00Z",
        "altitude_m": 10,
    }
    (folder / "m.json").write_text(json.dumps(mission_document(**keys | changes)))
    return load_mission(folder / "m.json")


def table(separator=",", head=("time", "speed_mps", "from_deg"), speeds=("5", "10", "5")):
    rows = [head, *((f"{t}+02:00", s, "270") for t, s in zip(HOURS, speeds, strict=True))]
    return "".join(separator.join(row) + "\r\n" for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        open_meteo(),
        open_meteo(speed="windspeed", direction="winddirection"),
        open_meteo("m/s", wind_speed_10m=[5, 10, 5], wind_speed_80m=[None] * 3),
        open_meteo("mp/h", wind_speed_10m=[11.185, 22.369, 11.185], windspeed_850hPa=[90] * 3),
        open_meteo("kn", wind_speed_10m=[9.719, 19.438, 9.719]),
        table(),
        table(";", speeds=("5,0", "10,0", "5,0")).encode("utf-8-sig"),
        table("\t", ("Time", "Wind speed (km/h)", "Wind direction (°)"), ("18", "36", "18")).encode(
            "utf-16"
        ),
    ],
)
def test_every_spelling_is_the_same_wind(tmp_path, text):
    mission = loaded(tmp_path, text)
    field = forecast_of(mission)
    assert field.mean_mps(0) == pytest.approx(7.5, abs=0.01)  # from the west, at 07:30 local time
    assert field.over(0, 3600).speed_mps[1] == pytest.approx(10, abs=0.01)
    assert field.over(5000, 5500) is None
    assert parse_mission(mission_text(mission), "sent") == mission


def test_the_wind_is_that_of_the_height_that_is_flown(tmp_path):
    text = open_meteo("m/s", wind_speed_10m=[4] * 3, wind_speed_80m=[7] * 3)
    speeds_mps = [
        forecast_of(loaded(tmp_path, text, altitude_m=m)).at(0).speed_mps[1]
        for m in (5, 40, 80, 160)
    ]
    assert speeds_mps == pytest.approx([4, 6, 7, 7 * 2 ** (1 / 7)])


def test_a_null_is_unknown_and_not_calm(tmp_path):
    field = forecast_of(loaded(tmp_path, open_meteo(wind_speed_10m=[18, None, 18])))
    assert (field.over(0, 60), field.open_spans_s, field.at(0).speed_mps[1]) == (None, [], 5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (open_meteo("furlongs"), "its unit is 'furlongs'"),
        (open_meteo(wind_speed_10m=[1, 2]), "one value for each"),
        (open_meteo(wind_speed_10m=[1, -999, 1]), "value 2 is -999"),
        ('{"error": true, "reason": "no such place"}', "no such place"),
        (table(head=("time", "speed", "from_deg")), "unit is not stated"),
        (table(head=("time", "speed_mps", "to_deg")), "no direction that the wind comes from"),
        (table().replace("T08", "T07"), "given twice"),
    ],
)
def test_what_is_in_doubt_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        loaded(tmp_path, text)


def test_a_forecast_is_fetched_only_when_asked(tmp_path, monkeypatch):
    asked, replies = [], [open_meteo(), "<html>Sign in</html>"]

    class Provider(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(parse_qs(urlparse(self.path).query))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(replies.pop(0).encode())

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (path := tmp_path / "m.json").write_text(
        json.dumps(mission_document(wind={"forecast": "w.json"}))
    )
    with HTTPServer(("127.0.0.1", 0), Provider) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        fetch = [
            "forecast",
            str(path),
            "--url",
            f"http://127.0.0.1:{server.server_port}/v1/forecast",
        ]
        assert (main(["plan", str(path)]), asked) == (2, [])
        assert (main(fetch), main(fetch)) == (0, 2)
        server.shutdown()
    assert asked[0]["latitude"] == ["47.398"] and "wind_speed_80m" in asked[0]["hourly"][0]
    assert load_mission(path).forecast.forecast.levels[0].speed_mps == (5, 10, 5)


@pytest.mark.parametrize(
    ("text", "times_s"),
    [
        ("time (min),speed_mps,from_deg\n0,2,0\n480,2,0", (0, 28800)),
        ("time (h),speed_mps,from_deg\n0,2,0\n1.5,2,0", (0, 5400)),
        ("time,speed_mps,from_deg\n0,2,0\n30,2,0\n60,2,0", (0, 30, 60)),
        (
            "latitude,utc_offset_seconds\n47,0\n\n"
            "time,wind_speed_10m (m/s),wind_direction_10m (°)\n"
            "2027-04-12T00:00,2,0\n2027-04-12T01:00,2,0\n\ntime,sunrise (iso8601)\n"
            "2027-04-12,2027-04-12T05:00\n",
            (0, 3600),
        ),
    ],
)
def test_times_are_read_in_their_unit_and_from_the_block_that_has_wind(text, times_s):
    assert parse_forecast(text, "wind").time_s == times_s
