"""Check a plan against its mission, from its stops alone."""

from itertools import pairwise

import numpy as np
import pytest
import shapely

from dronetour_ros.energy.legs import LegCosts


def charging_s(mission, pad, from_soc, to_soc):
    if pad.swap_s is not None:
        assert to_soc == pytest.approx(mission.max_soc)
        return pad.swap_s
    drone = mission.drone
    edges = np.linspace(from_soc, to_soc, 20_001)
    share = np.ones(20_000)
    for step in drone.charge_curve:
        share[(edges[1:] + edges[:-1]) / 2 > step.soc] = step.power
    watts = (pad.charge_w or drone.charge_w) * drone.charge_efficiency * share
    return (3600 * drone.battery_wh * np.diff(edges) / watts).sum()


def zones(mission):
    return [
        shapely.Polygon(mission.frame.project(zone.polygon))
        if zone.polygon
        else shapely.Point(mission.frame.to_xy(zone.lat, zone.lon)).buffer(zone.radius_m, 64)
        for zone in mission.no_fly
    ]


def track(plan):
    frame = plan.mission.frame
    return shapely.MultiLineString([frame.project(route.stops) for route in plan.routes])


def assert_flyable(plan, visited=()):
    mission, battery_wh = plan.mission, plan.mission.drone.battery_wh
    places = {place.name: place for place in mission.places}
    sites = [s.name for route in plan.routes for s in route.stops if s.kind == "site"]
    assert sorted([*sites, *visited]) == sorted(site.name for site in mission.sites)
    assert len(plan.routes) <= mission.fleet
    busy, drain = [], plan.revision.drain if plan.revision else 1.0
    for route in plan.routes:
        legs = LegCosts(mission, plan.speed_mps, factor=drain)
        assert route.stops[-1].kind == "base"
        for before, stop in pairwise(route.stops):
            step_m = np.diff(mission.frame.project([before, stop]), axis=0)[0]
            cost = np.array(legs.level(step_m))
            if before.on_ground:
                cost += legs.vertical(
                    route.altitude_m - mission.height_m(places[before.name]), takes_off=True
                )
            if stop.on_ground:
                cost += legs.vertical(
                    mission.height_m(places[stop.name]) - route.altitude_m, lands=True
                )
            assert stop.arrive_s == pytest.approx(before.depart_s + cost[0], abs=1e-3)
            assert stop.soc_arrive == pytest.approx(
                before.soc_depart - cost[1] / battery_wh, abs=1e-6
            )
            assert min(stop.soc_arrive, stop.soc_depart) >= mission.min_soc - 1e-7
        for stop in route.stops:
            stay_s = places[stop.name].hover_s if stop.kind == "site" else 0
            used_wh = legs.hover_wh(stay_s)
            gained = (stop.charge_wh - used_wh) / battery_wh
            assert stop.soc_depart == pytest.approx(stop.soc_arrive + gained, abs=1e-6)
            if stop.charge_wh:
                pad = places[stop.name]
                assert pad.charges
                assert stop.soc_depart <= mission.max_soc + 1e-7
                stay_s = charging_s(mission, pad, stop.soc_arrive, stop.soc_depart)
                busy.append((pad, stop.arrive_s + stop.wait_s, stop.depart_s))
            assert stop.depart_s - stop.arrive_s - stop.wait_s == pytest.approx(stay_s, 1e-3, 1e-6)
    for pad, start_s, _ in busy:
        together = sum(p is pad and begin <= start_s < end - 1e-3 for p, begin, end in busy)
        assert together <= (pad.pads or mission.fleet)
    assert not any(zone.intersects(track(plan)) for zone in zones(mission))
    assert plan.total_time_s == pytest.approx(
        max([0, *(r.stops[-1].arrive_s for r in plan.routes)])
    )
    assert plan.lower_bound_s <= plan.total_time_s
