"""The judge is shown flights that are wrong in one way each."""

from dataclasses import replace

import numpy as np
import pytest

from dronetour_ros.campaign.judge import Kind, judge
from dronetour_ros.sim.vehicle import Truth
from dronetour_ros.sim.world import Event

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


def kinds(flown, events=(), reasons=None, **changes):
    return [f.kind for f in judge(yard(**changes), {"drone1": flown}, events, reasons or {})]


def test_a_good_flight_has_no_finding():
    assert kinds(track(GATE, POND), no_fly=[place(60, 0, radius_m=30)]) == []


def test_a_site_takes_the_place_the_height_and_the_hover():
    assert kinds(track(GATE, (120, -114))) == [Kind.MISSED]
    assert kinds(track(GATE, POND, up_m=25)) == [Kind.MISSED] * 2
    assert kinds(track(GATE, POND, hover_s=0)) == [Kind.MISSED]


def test_a_site_given_up_needs_a_reason_and_is_still_counted():
    assert kinds(track(GATE), reasons={"pond": " "}) == [Kind.MISSED]
    assert kinds(track(GATE), reasons={"pond": "out of reach"}) == [Kind.GIVEN_UP]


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
        ({"pad": None}, Kind.OFF_PAD),
        ({"pad": "barn"}, Kind.AWAY),
        ({"lowest_soc": 0.29}, Kind.LOW),
    ],
)
def test_how_it_ends(last, kind):
    assert kinds(track(GATE, POND, **last)) == [kind]


def test_a_shared_pad_is_a_violation():
    assert kinds(track(GATE, POND), [Event(9, 2, "shared pad", "")]) == [Kind.SHARED]
    assert Kind.SHARED.violation
