"""Ways from the air and their price, against the energy model's own legs."""

import math
from itertools import pairwise

import numpy as np
import pytest
import shapely

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.flight.safety.diversion import DiversionPlanner

from support.flights import place, plan_along, yard

MISSION = yard(stations=[place(240, 0, name="barn", elevation_m=5)])
LEGS = LegCosts(MISSION, 5)
GATE, BARN, POND, BASE = plan_along(MISSION).routes[0].stops[1:]
WAY = (GATE, POND, BARN)
ZONED = yard(no_fly=[place(120, 0, radius_m=40)], clearance_m=10)


def planner(mission=MISSION):
    return DiversionPlanner(mission, 5, 15)


def at(east_m, north_m=0, height_m=15):
    return np.array([east_m, north_m, height_m], float)


def level_wh(*points_m):
    return sum(LEGS.level(np.subtract(b, a, dtype=float))[1] for a, b in pairwise(points_m))


def share(energy_wh):
    return pytest.approx(np.divide(energy_wh, MISSION.drone.battery_wh), abs=1e-4)


def clearance_m(from_m, stops):
    line = shapely.LineString([from_m, *ZONED.frame.project(stops)])
    return line.distance(shapely.Point(120, 0)) - 40


@pytest.mark.parametrize(
    ("height_m", "climbs"), [(15, False), (13.5, False), (12.5, True), (0, True)]
)
def test_a_way_costs_its_climb_its_legs_its_holds_and_its_descent(height_m, climbs):
    gate_wh = climbs * LEGS.vertical(15 - height_m, takes_off=height_m == 0).energy_wh + level_wh(
        (20, 0), (120, 120)
    )
    gate_wh += LEGS.hover_wh(3)
    pond_wh = gate_wh + level_wh((120, 120), (120, -120))
    barn_wh = pond_wh + level_wh((120, -120), (240, 0))
    here_m = at(20, 0, height_m)
    assert planner().reach_soc(here_m, WAY) == share([gate_wh, pond_wh, barn_wh])
    assert planner().soc(here_m, WAY) == share(barn_wh + LEGS.vertical(-10, lands=True).energy_wh)


@pytest.mark.parametrize(("hovered_s", "saved_s"), [(2, 2), (60, 3)])
def test_hovering_counts_towards_a_hold_up_to_its_length(hovered_s, saved_s):
    diversions, here_m = planner(), at(120, 120)
    saved = diversions.soc(here_m, WAY) - diversions.soc(here_m, WAY, 0, hovered_s)
    assert saved == share(LEGS.hover_wh(saved_s))


def test_stops_that_are_passed_cost_nothing():
    diversions, here_m = planner(), at(120, 50)
    assert diversions.soc(here_m, WAY, 1) == pytest.approx(diversions.soc(here_m, WAY[1:]))


@pytest.mark.parametrize(("height_m", "left"), [(15, 1), (9, 0.4), (4, 0)])
def test_over_its_pad_only_the_rest_of_the_descent_is_counted(height_m, left):
    soc = planner().soc(at(240, 0, height_m), WAY, 2)
    assert soc == share(left * LEGS.vertical(-10, lands=True).energy_wh)


def test_low_down_it_has_to_climb_unless_it_is_over_the_pad_with_nothing_else_to_fly():
    diversions, climb = planner(), share(LEGS.vertical(7).energy_wh)
    assert diversions.soc(at(200, 0, 8), WAY, 2) - diversions.soc(at(200), WAY, 2) == climb
    assert diversions.soc(at(240, 0, 8), WAY) - diversions.soc(at(240), WAY) == climb


def test_a_new_wind_prices_the_same_way_anew():
    diversions, windy = planner(), yard(wind={"speed_mps": 8, "from_deg": 90})
    way = (GATE, BASE)
    calm_soc = diversions.soc(at(-200), way)
    diversions.set_wind(windy.wind)
    assert calm_soc < diversions.soc(at(-200), way) == planner(windy).soc(at(-200), way)


def test_the_way_to_a_pad_leads_to_the_nearest_of_those_named():
    diversions, here_m = planner(), at(200)[:2]
    for names, pad in [({"base", "barn"}, ("barn", "station")), ({"base"}, ("base", "base"))]:
        assert [(stop.name, stop.kind) for stop in diversions.to_a_pad(here_m, names)] == [pad]
    assert diversions.to_a_pad(here_m, set()) is None


def test_every_leg_of_a_way_goes_round_a_zone():
    diversions, here_m = planner(ZONED), at(200)[:2]
    assert clearance_m(here_m, diversions.to_a_pad(here_m, {"base"})) > 9
    joined = diversions.join(here_m, (BASE, BARN))
    assert [stop for stop in joined if stop.kind != "via"] == [BASE, BARN]
    assert clearance_m(here_m, joined) > 9
    assert diversions.join(here_m, (BARN,)) == (BARN,)


def test_no_way_leads_to_a_stop_in_a_zone():
    diversions = planner(yard(no_fly=[place(120, 120, radius_m=20)]))
    assert diversions.join(at(0)[:2], (GATE, BARN)) is None


@pytest.mark.parametrize(("north_m", "clear"), [(0, False), (44, False), (46, True)])
def test_a_leg_is_clear_by_half_the_clearance(north_m, clear):
    assert planner(ZONED).is_clear(at(0, north_m)[:2], at(240, north_m)[:2]) is clear


@pytest.mark.parametrize(("east_m", "taken"), [(240, set()), (214, {"barn"}), (300, {"barn"})])
def test_open_ground_is_straight_below_where_nothing_is_in_the_way(east_m, taken):
    diversions = planner(ZONED)
    ground = diversions.open_ground(at(east_m)[:2], taken)
    assert diversions.xy_m(ground) == pytest.approx((east_m, 0), abs=0.01)


@pytest.mark.parametrize("east_m", [216, 240, 264, 290])
def test_open_ground_is_in_no_zone_and_beside_every_taken_pad(east_m):
    stations = [place(240, 0, name="barn"), place(240, 50, name="shed")]
    diversions = planner(yard(stations=stations, no_fly=[place(290, 0, radius_m=15)]))
    ground_m = diversions.xy_m(diversions.open_ground(at(east_m)[:2], {"barn", "shed"}))
    assert min(math.dist(ground_m, pad_m) for pad_m in [(240, 0), (240, 50)]) >= 25
    assert math.dist(ground_m, (290, 0)) > 17
    assert math.dist(ground_m, (east_m, 0)) < 75
