"""Whole missions on real autopilots, from the launch files. docs/validation.md says how to run."""

import json
import math
import statistics

import pytest

from dronetour_ros.mission.geodesy import LocalFrame
from dronetour_ros.mission.loading import load_drone

from support.flights import BASE, place
from support.sitl import CHECKOUTS, ENDED, SITES, Launched, checkout_of
from support.surveys import area, box

pytestmark = pytest.mark.timeout(900)


@pytest.fixture(params=CHECKOUTS)
def flight(request, tmp_path):
    checkout_of(request.param)  # skip before any ROS is started
    processes, outsider = map(request.getfixturevalue, ("processes", "outsider"))
    return Launched(request.param, processes, outsider, tmp_path)


def from_base_m(status):
    return math.hypot(*LocalFrame.at(**BASE).to_xy(status["lat"], status["lon"]))


def finish(flight):
    last = flight.until(lambda s: s["phase"] in ENDED, limit_s=600)
    print(last)
    assert last["phase"] == "done", last["message"]
    assert sorted(last["visited"]) == sorted(SITES)
    assert from_base_m(last) < 3 and not last["armed"]
    return last


def test_three_sorties_and_a_fit_from_the_autopilots_log(flight, processes):
    assert from_base_m(flight.start()) < 3
    last = finish(flight)
    assert last["sortie"] == 3 and last["lowest_soc"] >= 0.3
    flight.stop()
    if flight.autopilot == "px4":  # its simulated battery has no current, so nothing can be fitted
        return

    logs = sorted(flight.folder.glob("logs/*.BIN"))
    fit = processes.dronetour("fit", *logs, "--drone", "solo", "-o", "fitted.yaml")
    print(*fit.communicate(timeout=200))
    assert fit.returncode == 0
    # The launch file scales SITL's current to the preset's power in a hover.
    assert load_drone("fitted.yaml").hover_w(0) == pytest.approx(433.9, rel=0.1)
    predict = processes.dronetour("predict", "fitted.yaml", *logs, "--json")
    rows = json.loads(predict.communicate(timeout=200)[0])
    print(rows)
    assert sum(row["measured_wh"] for row in rows) == pytest.approx(last["energy_wh"], rel=0.05)


def test_a_takeover_a_killed_bridge_and_a_diversion(flight):
    flight.start()
    flight.until(lambda s: s["phase"] == "flying" and from_base_m(s) > 30)
    flight.take_over()
    taken = flight.until(lambda s: s["phase"] == "hands_off")
    later = flight.until(lambda s: s["elapsed_s"] > taken["elapsed_s"] + 8)
    assert (later["phase"], later["mode"]) == ("hands_off", taken["mode"])
    flight.ask("resume")

    before = flight.until(lambda s: s["sortie"] == 2 and s["phase"] == "flying")
    flight.kill_bridge()
    # The old bridge's last words may still be on their way.
    after = flight.until(lambda s: s["guard_checks"] < before["guard_checks"] and s["linked"])
    assert set(after["visited"]) >= set(before["visited"])

    flight.until(lambda s: s["sortie"] == 3 and s["phase"] == "flying")
    flight.set_drain(1.6)
    diverted = flight.until(lambda s: s["diverted"])
    assert diverted["armed"]
    landed = flight.until(lambda s: not s["armed"])
    assert landed["pad"]
    assert landed["soc"] >= 0.3
    flight.set_drain(1)
    finish(flight)


@pytest.mark.parametrize("autopilot", CHECKOUTS)
def test_a_survey_and_a_photograph_at_a_heading(autopilot, request, tmp_path):
    checkout_of(autopilot)
    processes, outsider = map(request.getfixturevalue, ("processes", "outsider"))
    site = place(-40, 30, name="mast", hover_s=12, heading_deg=200, photo=True)
    field = area(box(20, -60, 140, 0), spacing_m=20, photo_distance_m=20)
    changes = {"sites": [site], "areas": [field], "stations": [], "no_fly": []}
    flight = Launched(autopilot, processes, outsider, tmp_path, **changes)
    flight.start()
    last = flight.until(lambda s: s["phase"] in ENDED)
    assert (last["phase"], last["cover"]) == ("done", 1)
    at_site = LocalFrame.at(site["lat"], site["lon"])
    headings_deg = [
        p.hdg / 100
        for p in flight.positions
        if math.hypot(*at_site.to_xy(p.lat / 1e7, p.lon / 1e7)) < 1
    ]
    print(f"{last['photos']} photographs, heading {statistics.median(headings_deg)}")
    assert statistics.median(headings_deg) == pytest.approx(200, abs=3)
    assert 18 <= last["photos"] <= 30  # three passes of about 110 m, and the mast
