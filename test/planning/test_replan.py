import numpy as np
import pytest

from dronetour_ros import Start, plan
from dronetour_ros.mission.loading import parse_plan
from dronetour_ros.planning.replan import replan

from support.missions import at, mission, scattered
from support.replay import assert_flyable

QUICK = {"iterations": 5000}


def state_at(route, index, lost_soc=0.0):
    """The drone as it arrives at a pad or leaves a site, and the sites that it has visited."""
    stop = route.stops[index]
    soc = stop.soc_arrive if stop.on_ground else stop.soc_depart
    start = Start(
        stop.lat, stop.lon, min(max(soc - lost_soc, 0), 1), stop.name if stop.on_ground else None
    )
    return start, [s.name for s in route.stops[: index + 1] if s.kind == "site"]


def again(current, index, asked=None, lost_soc=0.0, **news):
    start, visited = state_at(current.routes[0], index, lost_soc)
    answer = replan(asked or current.mission, current, {"drone1": start}, visited, **QUICK, **news)
    assert_flyable(answer, visited=[*answer.revision.visited, *answer.revision.skipped])
    return answer


def names(route, kinds=("base", "station", "site")):
    return [stop.name for stop in route.stops if stop.kind in kinds]


def scattered_mission(seed, **changes):
    places = scattered(np.random.default_rng(seed), 14, 4)
    places["stations"][0] |= [{}, {"charge_w": 200}, {"swap_s": 120}][seed % 3]
    return mission(**places | changes)


@pytest.mark.parametrize("seed", range(6))
def test_a_flight_that_keeps_to_its_plan_keeps_its_plan(seed):
    current = plan(
        scattered_mission(seed, no_fly=[at(900, 900, radius_m=150)] * (seed % 2)), **QUICK
    )
    route = current.routes[0]
    for index in range(len(route.stops) - 1):
        answer = again(current, index, lost_soc=-1e-8)
        assert answer.revision.change == "none", index
        ahead = [stop.name for stop in route.stops[index + 1 :] if stop.kind != "via"]
        assert names(answer.routes[0])[-len(ahead) :] == ahead
        since_s = route.stops[index].arrive_s
        assert answer.total_time_s == pytest.approx(current.total_time_s - since_s, abs=0.1)


def test_on_a_chain_of_pads_the_ones_behind_are_not_flown_again():
    stations = [at(1800 * i, 0, name=f"pad {i}") for i in (1, 2, 3)]
    current = plan(mission(stations=stations, sites=[at(6000, 0, name="mast")]))
    answer = replan(current.mission, current, {"drone1": Start(**at(3000, 0), soc=0.6)}, [])
    assert names(answer.routes[0])[:3] == ["pad 2", "pad 3", "mast"]


def test_more_drain_first_charges_longer_then_adds_stops():
    current = plan(mission(stations=[at(1200, 0, name="barn"), at(900, 450, name="shed")]))
    answers = [again(current, 0, drain=drain) for drain in (1.01, 1.5)]
    assert [answer.revision.change for answer in answers] == ["charging", "stops"]
    assert names(answers[0].routes[0]) == names(current.routes[0])
    assert names(answers[1].routes[0], ["site"]) == names(current.routes[0], ["site"])


def test_replanning_twice_from_one_state_changes_nothing_more():
    for seed in range(6):
        first = again(plan(scattered_mission(seed), **QUICK), 0, drain=1.3)
        second = again(first, 0, drain=1.3)
        assert (second.revision.change, names(second.routes[0])) == ("none", names(first.routes[0]))


def test_a_new_site_is_fitted_in_and_a_removed_one_left_out():
    current = plan(scattered_mission(0), **QUICK)
    order = names(current.routes[0], ["site"])
    sites = [s.model_dump() for s in current.mission.sites if s.name != order[-1]]
    answer = again(current, 1, scattered_mission(0, sites=[*sites, at(50, 50, name="new")]))
    assert [name for name in names(answer.routes[0], ["site"]) if name != "new"] == order[1:-1]


def test_a_closed_station_is_avoided_and_what_it_served_is_given_up_with_a_reason():
    answer = again(plan(mission()), 0, closed=["barn"])
    assert "barn" not in names(answer.routes[0])
    assert "out of reach by" in answer.revision.skipped["b"]
    assert parse_plan(answer.to_json(), "plan") == answer


def test_with_no_charger_left_it_flies_what_still_fits():
    sites = [at(900, 0, name="east"), at(-900, 0, name="west")]
    answer = again(plan(mission(sites=sites, stations=[])), 0, closed=["base"])
    assert len(answer.revision.skipped) == len(names(answer.routes[0], ["site"])) == 1


def test_a_drone_stuck_on_a_dead_pad_is_stranded_but_may_first_spend_its_reserve():
    asked = mission(reserve_soc=0.1)
    for soc, routes in ((0.3, 0), (0.65, 1)):
        start = Start(**at(1200, 0), soc=soc, pad="barn")
        answer = replan(asked, plan(asked), {"drone1": start}, ["a"], closed=["barn"], **QUICK)
        assert (len(answer.routes), len(answer.revision.stranded)) == (routes, 1 - routes)
        assert_flyable(answer, visited=["a", *answer.revision.skipped])


def test_a_lost_drones_sites_go_to_the_others_at_their_own_heights():
    current = plan(scattered_mission(1, fleet=3, separation_m=10), **QUICK)
    starts = {route.drone: state_at(route, 0)[0] for route in current.routes[1:]}
    answer = replan(current.mission, current, starts, [], **QUICK)
    assert_flyable(answer)
    assert [(r.drone, r.altitude_m) for r in answer.routes] == [("drone2", 30), ("drone3", 40)]


def test_a_wind_near_the_drones_limit_slows_it_down():
    current = plan(mission(drone="matrice600-physical", speed_mps=10))
    windy = mission(drone="matrice600-physical", wind={"speed_mps": 12, "from_deg": 90})
    assert again(current, 0, windy).speed_mps == pytest.approx(18.1 - 12)


def test_whatever_happens_every_site_is_flown_or_accounted_for():
    rng = np.random.default_rng(0)
    for seed in range(40):
        current = plan(scattered_mission(seed), iterations=500)
        index = int(rng.integers(len(current.routes[0].stops) - 1))
        closed = [pad.name for pad in current.mission.pads if rng.random() < 0.3]
        answer = again(
            current, index, None, rng.uniform(0, 0.1), closed=closed, drain=rng.uniform(0.9, 1.6)
        )
        assert not any(s.charge_wh and s.name in closed for r in answer.routes for s in r.stops)
