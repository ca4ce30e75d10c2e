"""The estimator, fed from the simulator's telemetry and judged by the simulator's truth."""

import math

import numpy as np
import pytest

from dronetour_ros.flight.estimation.energy_to_go import EnergyToGo, NavState
from dronetour_ros.flight.estimation.forecaster import Forecaster

from support.flights import Flight, mission_document, place, plan_along, yard

DRONE = mission_document()["drone"] | {"battery_wh": 80}


def flown(plan, world=None, *, told=False, from_s=0):
    """Each second in the air: the time, the watt-hours until it lands, and the forecast."""
    flight, forecaster = Flight(plan, world=world).start(), Forecaster("drone1", None, None, 2.0)
    forecaster.put_plan(plan, 0)
    rows, sortie = [], []
    while flight.bridge.phase.active:
        now_s, state = flight.wait(1).truth.time_s, flight.bridge.state
        here, battery, drawn_wh = state.position, state.battery, flight.sim.battery.drawn_wh
        if now_s < from_s:
            continue
        if told:
            forecaster.put_progress(flight.progress, now_s)
        forecaster.live.put_velocity(here.velocity_mps, now_s, now_s)
        forecaster.live.put_battery("", battery.volts, -battery.drawn_a, battery.soc, now_s, now_s)
        forecaster.put_fix(here.lat, here.lon, here.sea_level_m, now_s, now_s)
        if flight.truth.pad is None:
            sortie.append((now_s, drawn_wh, forecaster.forecast(now_s)))
        else:
            rows += [(time_s, drawn_wh - wh, forecast) for time_s, wh, forecast in sortie]
            sortie = []
    return rows, forecaster


@pytest.mark.parametrize("told", [False, True], ids=["by positions", "by the bridge"])
def test_learns_a_drain_30_percent_above_the_plans(told):
    plan = plan_along(yard(drone=DRONE))
    world = yard(drone=DRONE | {"discharge_factor": 1.3})
    rows, forecaster = flown(plan, world, told=told)
    began_s, whole_wh, first = rows[0]
    assert first.sortie.energy_wh < 0.9 * whole_wh
    assert list(dict.fromkeys(forecast.sortie.pad for *_, forecast in rows)) == ["barn", "base"]
    for time_s, left_wh, forecast in rows:
        if time_s > began_s + 30:
            assert forecast.sortie.energy_wh == pytest.approx(left_wh, abs=0.12 * whole_wh)
            assert forecast.pad.energy_wh <= forecast.sortie.energy_wh + 1e-9
    assert forecaster.live.adaptation.factor > 1.15


def test_started_in_the_second_sortie_it_finds_its_place():
    rows, _ = flown(plan_along(yard(drone=DRONE)), from_s=150)
    _, left_wh, forecast = rows[12]
    assert forecast.sortie == ("base", pytest.approx(left_wh, rel=0.25))


def test_on_the_pad_the_whole_sortie_lies_ahead():
    plan = plan_along(yard(drone=DRONE, wind={"speed_mps": [1, 3], "from_deg": 90}))
    outlook, now = EnergyToGo(plan, "drone1"), NavState(np.zeros(2), 0, flying=False)
    planned_wh = 80 * (1 - plan.routes[0].stops[2].soc_arrive)
    assert outlook.sortie(now) == ("barn", pytest.approx(planned_wh, rel=0.01))
    assert outlook.nearest_pad(now) == ("base", 0)
    headwind, tailwind = (now._replace(wind_mps=np.array([east, 0, 0])) for east in (-4, 4))
    assert outlook.sortie(headwind).energy_wh > outlook.sortie(tailwind).energy_wh


def test_a_pad_behind_a_zone_is_not_the_nearest():
    wall = {"polygon": [place(40, -300), place(50, -300), place(50, 300), place(40, 300)]}
    now = NavState(np.array([70.0, 0.0]), 15, flying=True)
    plans = (plan_along(yard(no_fly=zones)) for zones in ([], [wall]))
    assert [EnergyToGo(plan, "drone1").nearest_pad(now).pad for plan in plans] == ["base", "barn"]


def test_what_is_unknown_is_named_and_has_no_figure():
    forecaster, here = Forecaster("drone1", None, None, 2.0), place(60, 60)
    assert forecaster.forecast(1).notes == ("no plan: the energy ahead is unknown",)
    forecaster.put_plan(plan_along(yard()), 1)
    forecaster.put_fix(here["lat"], here["lon"], math.nan, 1, 1)
    forecast = forecaster.forecast(1)
    assert (forecast.arrival_soc, len(forecast.notes)) == (None, 2)
    forecaster.live.put_battery("", 14, -30, 0.05, 1, 1)
    assert forecaster.forecast(1).stranded
    assert forecaster.forecast(4).sortie is None
