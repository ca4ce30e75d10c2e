"""What the guard reckons and chooses at one moment, with no flight."""

import numpy as np
import pytest

from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.safety.guard import Guard

from support.flights import BASE, place, plan_along, yard
from support.missions import SOLO

FLOOR, HAIR = 0.3, 1e-4
SITES = [place(100, 0, name="near"), place(200, 0, name="far")]
PLAN = plan_along(
    yard(sites=SITES, stations=[place(600, 0, name="barn")], min_soc=FLOOR),
    ("base", "near", "far", "barn"),
)
HOME, NEAR, FAR, BARN = PLAN.routes[0].stops
WANTED = (NEAR, FAR, BARN)
HERE = np.array([50.0, 0.0, 15.0])


def guard_of(drain=1.0, **changes):
    plan = PLAN.model_copy(update={"mission": PLAN.mission.model_copy(update=changes)})
    job = MissionState.of(plan, "drone1", 0)
    job.min_consumption_factor = drain
    return Guard(job)


def cost(guard, stops):
    return 1 - guard.price(HERE, 1, stops).arrival_soc


def best(guard, soc, wanted=WANTED, free=("base", "barn")):
    return [stop.name for stop in guard.best(HERE, soc, wanted, free).stops]


def test_it_looks_twice_a_second():
    guard = guard_of()
    assert [guard.is_due(t) for t in (10, 10.25, 10.5, 10.9, 11)] == [True, False] * 2 + [True]
    assert guard.checks == 3


def test_a_shortfall_must_last_three_seconds_without_a_break_and_then_anew():
    guard = guard_of()
    short = [t != 12 for t in range(10, 22)]
    acted = [t for t, s in enumerate(short, 10) if guard.is_due(t) and guard.confirms(s, t)]
    assert acted == [16, 20]


def test_a_shortfall_seen_before_a_silence_is_no_proof():
    guard = guard_of()
    assert [t for t in (10, 14, 15, 17) if guard.is_due(t) and guard.confirms(True, t)] == [17]


@pytest.mark.parametrize(
    ("floor", "need", "least", "empty"),
    [(0.3, 0, 0.285, 0.03), (0.3, 0.6, 0.255, 0.03), (0.04, 0.6, 0.02, 0.01)],
)
def test_its_slack_grows_with_the_way_left_but_keeps_half_the_floor(floor, need, least, empty):
    guard = guard_of(min_soc=floor)
    assert (guard.least_soc(need), guard.empty_soc) == pytest.approx((least, empty))


def test_a_sortie_takes_what_its_plan_says_times_the_drain():
    stage = MissionState.of(PLAN, "drone1", 0).queue[0]
    planned = HOME.soc_depart - BARN.soc_arrive
    assert guard_of(drain=1.5).stage_soc(stage) == pytest.approx(1.5 * planned, abs=HAIR)


def test_the_wind_that_was_measured_prices_both_this_sortie_and_the_next():
    stage = MissionState.of(PLAN, "drone1", 0).queue[0]
    calm, aloft, parked = guard_of(), guard_of(), guard_of()
    aloft.consumption.wind_mps = parked.consumption.wind_mps = (-8.0, 0.0)
    aloft.is_due(0)
    assert cost(aloft, WANTED) > cost(calm, WANTED) + 0.03
    assert parked.stage_soc(stage) > calm.stage_soc(stage) + 0.03


@pytest.mark.parametrize(("took_s", "hover_s"), [(0, 6), (12, 6 + 26), (7000, 6 + 260)])
def test_a_new_way_is_priced_with_the_way_there_and_back_during_its_upload(took_s, hover_s):
    guard = guard_of(drain=1.5)
    guard.time_upload(2, took_s)
    by_the_model = guard.diversions.soc(HERE, WANTED) + guard.diversions.hover_soc(hover_s)
    assert cost(guard, WANTED) == pytest.approx(1.5 * by_the_model)


@pytest.mark.parametrize("drain", [1.0, 1.5])
@pytest.mark.parametrize(
    ("way", "margin", "with_less"),
    [
        (WANTED, 0, ["near", "far", "base"]),
        ((NEAR, FAR, HOME), 0.01, ["near", "base"]),
        ((NEAR, HOME), 0.01, ["base"]),
    ],
)
def test_it_keeps_as_many_sites_as_leave_a_pad_above_the_floor(way, margin, with_less, drain):
    guard = guard_of(drain)
    enough = FLOOR + margin + cost(guard, way)
    assert best(guard, enough + HAIR) == [stop.name for stop in way]
    assert best(guard, enough - HAIR) == with_less


def test_it_never_chooses_a_pad_that_is_not_free():
    guard = guard_of()
    assert best(guard, 2.0, free={"base"}) == ["near", "far", "base"]
    assert best(guard, 0.0, free={"barn"}) == ["barn"]
    assert guard.best(HERE, 1.0, WANTED, set()) is None


def test_a_pad_that_charges_is_worth_a_dip_to_half_the_floor():
    guard = guard_of(base=yard(base=BASE | {"charges": False}).base)
    enough = FLOOR / 2 + cost(guard, (BARN,))
    assert best(guard, enough + HAIR, ()) == ["barn"]
    assert best(guard, enough - HAIR, ()) == ["base"]
    assert best(guard, 1.0, (), free={"base"}) == ["base"]


def test_a_choice_goes_round_a_zone():
    guard = guard_of(no_fly=yard(no_fly=[place(150, 0, radius_m=20)]).no_fly)
    assert best(guard, 2.0)[:2] == ["near", "via"]


def test_it_slows_down_where_that_takes_it_farther():
    bulky = {"kind": "physical", "hover_w": 430, "drag_area_m2": 0.6}
    drone = SOLO | {"power_model": bulky, "max_speed_mps": 15, "max_airspeed_mps": 15}
    mission = yard(drone=drone, speed_mps=15, sites=SITES, stations=[])
    guard = Guard(MissionState.of(plan_along(mission, ("base", "far", "base")), "drone1", 0))
    out = np.array([600.0, 0.0, 15.0])
    fast = guard.best(out, 2.0, (), {"base"})
    too_little = FLOOR + (2.0 - fast.arrival_soc) - 0.02
    slow = guard.best(out, too_little, (), {"base"})
    assert fast.speed_mps == 15 > slow.speed_mps and slow.arrival_soc >= FLOOR
