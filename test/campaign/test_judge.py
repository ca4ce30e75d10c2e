"""The judge is shown flights that are wrong in one way each."""

import math
from dataclasses import replace

import numpy as np
import pytest

from dronetour_ros.campaign.judge import Evidence, Kind, judge
from dronetour_ros.campaign.oracle import Conditions
from dronetour_ros.sim.vehicle import Truth
from dronetour_ros.sim.world import Event, World

from support.flights import place, yard

GATE, POND = (120, 120), (120, -120)


def track(*corners, hover_s=3, up_m=15, **last):
    points = [(0.0, 0.0)]
    for corner in (*corners, (0, 0)):
        points += [*np.linspace(points[-1], corner, 30), *[corner] * hover_s]
    flown = [
        Truth(time_s, *xy, up_m, 0.5, 0.5, 0, True, True, None, False)
        for time_s, xy in enumerate(points)
    ]
    return [*flown, replace(flown[-1], **{"airborne": False, "pad": "base", "up_m": 0} | last)]


def kinds(flown, events=(), reasons=None, claimed=(), other=None, drain=1.0, **changes):
    world = World(yard(**changes))
    world.events += events
    tracks = {"drone1": flown} | ({"drone2": other} if other else {})
    known = [Conditions(t.time_s, (0, 0), drain, math.inf, 26, commanded=True) for t in flown]
    seen = Evidence(world, 5, tracks, dict.fromkeys(tracks, known), claimed, reasons or {})
    return [finding.kind for finding in judge(seen)]


def test_a_good_flight_has_no_finding():
    assert kinds(track(GATE, POND), no_fly=[place(60, 0, radius_m=30)]) == []


def test_a_site_takes_the_place_the_height_and_the_hover():
    assert kinds(track(GATE, (120, -114))) == [Kind.MISSED]
    assert kinds(track(GATE, POND, up_m=25)) == [Kind.MISSED] * 2
    assert kinds(track(GATE, POND, hover_s=0)) == [Kind.MISSED]


def test_no_reason_excuses_a_site_that_was_in_reach():
    assert kinds(track(GATE), reasons={"pond": "out of reach"}) == [Kind.MISSED]
    assert kinds(track(GATE), reasons={"pond": "out of reach"}, drain=2) == [Kind.GIVEN_UP]
    assert kinds(track(GATE), reasons={"pond": " "}, drain=2) == [Kind.MISSED]


def test_a_claimed_visit_is_checked_against_the_track():
    assert kinds(track(GATE), claimed=("gate", "pond")) == [Kind.FALSE_VISIT]
    assert kinds(track(GATE, POND, hover_s=0), claimed=("gate", "pond")) == [Kind.FALSE_VISIT]


def test_drones_that_cross_between_two_samples_collide():
    flown = track(GATE, POND)
    opposite = [
        replace(t, east_m=t.east_m + 9 * (t.north_m < -60), north_m=-t.north_m) for t in flown
    ]
    aside = [replace(truth, east_m=truth.east_m + 4) for truth in flown]
    assert kinds(flown, other=opposite[:40] + aside[40:]) == [Kind.COLLISION]
    assert kinds(flown, other=aside) == []


@pytest.mark.parametrize(
    ("last", "needless", "excused"),
    [
        ({"pad": None}, Kind.NEEDLESS_LANDING, Kind.OFF_PAD),
        ({"soc": 0.1, "lowest_soc": 0.1}, Kind.NEEDLESS_DIP, Kind.LOW),
    ],
)
def test_a_bad_ending_is_excused_only_if_no_pad_could_have_been_reached(last, needless, excused):
    flown, fault = track(GATE, POND, **last), [Event(10, 1, "drain", "")]
    assert kinds(flown, drain=3) == kinds(flown, fault) == [needless]
    assert kinds(flown, fault, drain=3) == [excused]


@pytest.mark.parametrize(
    "zone",
    [place(125, 0, radius_m=6), {"polygon": [place(100, 1), place(140, 1), place(140, 1.5)]}],
)
def test_a_zone_is_entered_even_between_two_samples(zone):
    assert kinds(track(GATE, POND), no_fly=[zone]) == [Kind.ZONE]


@pytest.mark.parametrize(
    ("last", "kind"),
    [
        ({"crashed": True, "soc": 0}, Kind.EMPTY),
        ({"crashed": True}, Kind.CRASH),
        ({"pad": "barn"}, Kind.AWAY),
        ({"lowest_soc": 0.29}, Kind.LOW),
    ],
)
def test_how_it_ends(last, kind):
    assert kinds(track(GATE, POND, **last)) == [kind]


def test_a_shared_pad_is_a_violation():
    assert kinds(track(GATE, POND), [Event(9, 2, "shared pad", "")]) == [Kind.SHARED]
    assert Kind.SHARED.violation
