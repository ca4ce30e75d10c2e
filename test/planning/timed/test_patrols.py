"""Patrols, judged by the gaps in their plans."""

from itertools import pairwise

import numpy as np
import pytest

from dronetour_ros import InfeasibleError, plan
from dronetour_ros.mission.loading import parse_plan
from dronetour_ros.planning.model.nodes import Start
from dronetour_ros.planning.replan import replan

from support.missions import SOLO, at, mission
from support.timed import sorties, visits


def patrol(every_s, charge_w=400, **changes):
    sites = [at(250 * k - 500, 300, name=f"post {k}", every_s=s) for k, s in enumerate(every_s)]
    keys = {"drone": SOLO | {"charge_w": charge_w}, "sites": sites, "stations": []}
    return mission(**keys | {"patrol_s": 7200} | changes)


def longest_gap_s(planned, site):
    times_s = sorted(stop.arrive_s for stop in visits(planned).values() if stop.name == site.name)
    return np.diff([0, *times_s, max(planned.mission.patrol_s, times_s[-1])]).max()


@pytest.mark.parametrize(
    ("every_s", "fleet", "pads"),
    [((1500,) * 4, 1, None), ((600,) * 4, 2, 1), ((700, 700, 2400, 2400), 2, None)],
)
def test_every_gap_is_kept(every_s, fleet, pads):
    planned = plan(patrol(every_s, fleet=fleet, base=at(0, 0, pads=pads)), iterations=2000)
    assert all(longest_gap_s(planned, site) <= site.every_s for site in planned.mission.sites)
    charges_s = sorted(
        (a.arrive_s + a.wait_s, a.depart_s) for a, _ in sorties(planned) if a.charge_wh
    )
    assert not pads or all(b[0] >= a[1] - 1e-3 for a, b in pairwise(charges_s))
    assert parse_plan(planned.to_json(), "stored") == planned


def test_a_fleet_that_is_too_small_is_told_how_many_it_needs():
    with pytest.raises(InfeasibleError, match=r"It needs (\d) drones") as refusal:
        plan(patrol((600,) * 4, 120), iterations=300)
    needed = int(str(refusal.value).split("It needs ")[1][0])
    assert len(plan(patrol((600,) * 4, 120, fleet=needed), iterations=300).routes) == needed


def test_a_delay_makes_a_visit_late_rather_than_not_at_all():
    given = patrol((1500,) * 2, patrol_s=4000)
    first = plan(given, iterations=500)
    starts = {"drone1": Start(given.base.lat, given.base.lon, 1.0, "base", 700)}
    later = replan(given, first, starts, (), iterations=500)
    assert set(visits(later)) == set(visits(first))
    assert any("may be longer than every_s" in warning for warning in later.warnings)
