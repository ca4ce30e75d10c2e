"""Telling a pilot's doing from our own, and from what autopilots do by themselves."""

from dataclasses import replace

import pytest

from dronetour_ros.flight.core.commands import Mode, SetArmed, SetMode
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.core.vehicle_state import VehicleState
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.executive.pilot_override import OverrideDetector

HOLD = {"mode": Mode.HOLD, "mode_name": "hold"}
MANUAL = {"mode": Mode.OTHER, "mode_name": "manual"}


class Heartbeats:
    def __init__(self, phase, armed):
        self.phase = phase
        self.state = VehicleState(time_s=100, heartbeat_s=100, armed=armed, airborne=armed)
        self.state = replace(self.state, mode=Mode.MISSION, mode_name="mission")
        self.detector = OverrideDetector(self.state)

    def next(self, order=None, after_s=1.0, **changes):
        time_s = self.state.time_s + after_s
        self.state = replace(self.state, **{"time_s": time_s, "heartbeat_s": time_s} | changes)
        return self.detector.check(self.state, order and CommandQueue(order), self.phase)


def aloft():
    return Heartbeats(Phase.FLYING, armed=True)


def parked(phase=Phase.CHARGING):
    return Heartbeats(phase, armed=False)


@pytest.mark.parametrize("order", [None, SetMode(Mode.LAND), SetArmed(True)])
@pytest.mark.parametrize("mode", [HOLD, MANUAL])
def test_a_mode_that_was_not_ordered_is_a_takeover_at_once(mode, order):
    assert mode["mode_name"] in aloft().next(order, **mode)
    assert mode["mode_name"] in parked(Phase.LAUNCHING).next(order, **mode)


def test_an_order_excuses_its_mode_once():
    vehicle = aloft()
    assert vehicle.next(SetMode(Mode.HOLD), **HOLD) is None
    assert vehicle.next(after_s=0.1, **MANUAL)
    assert vehicle.next(after_s=0.1, **HOLD)


@pytest.mark.parametrize(("late_s", "ours"), [(2.5, True), (3.5, False)])
@pytest.mark.parametrize(
    ("vehicle", "order", "effect"),
    [(aloft, SetMode(Mode.HOLD), HOLD), (parked, SetArmed(True), {"armed": True})],
)
def test_an_order_that_was_withdrawn_may_still_act_for_a_moment(
    vehicle, order, effect, late_s, ours
):
    vehicle = vehicle()
    assert vehicle.next(order) is None
    assert vehicle.next(after_s=late_s) is None
    assert (vehicle.next(**effect) is None) is ours


def test_an_order_is_awaited_for_as_long_as_heartbeats_are_lost():
    vehicle = aloft()
    vehicle.next(SetMode(Mode.HOLD))
    vehicle.next(after_s=30, heartbeat_s=vehicle.state.heartbeat_s)
    assert vehicle.next(**HOLD) is None


@pytest.mark.parametrize("order", [None, SetArmed(False), SetMode(Mode.HOLD)])
def test_arming_that_was_not_ordered_is_a_takeover(order):
    assert "armed" in parked().next(order, armed=True)


def test_a_failsafe_counts_only_if_it_changes_the_mode():
    assert aloft().next(failsafe=True) is None
    assert "failsafe" in aloft().next(failsafe=True, **MANUAL)


def test_a_switch_on_a_pad_counts_unless_a_reboot_explains_it():
    vehicle = parked()
    assert vehicle.next(**MANUAL) is None
    assert vehicle.next(after_s=0) is None
    assert "manual" in vehicle.next()
    assert vehicle.next() is None
    assert [vehicle.next(**HOLD), vehicle.next(reboots=1), vehicle.next()] == [None] * 3


@pytest.mark.parametrize(("after_s", "ignored"), [(4.5, True), (5.5, False)])
@pytest.mark.parametrize(
    ("vehicle", "event"), [(aloft, {"armed": False}), (parked, {"reboots": 1})]
)
def test_modes_settle_for_a_while_after_a_disarm_or_a_boot(vehicle, event, after_s, ignored):
    vehicle = vehicle()
    assert [vehicle.next(**event), vehicle.next(after_s=after_s)] == [None, None]
    assert vehicle.next(**MANUAL) is None
    assert (vehicle.next() is None) is ignored


def test_no_mode_is_left_to_settle_during_a_launch():
    vehicle = parked(Phase.LAUNCHING)
    assert vehicle.next(reboots=1) is None
    assert vehicle.next(**MANUAL)


def test_only_hold_on_the_ground_at_the_end_of_a_sortie_is_the_autopilots_own():
    assert aloft().next(airborne=False, **HOLD) is None
    assert aloft().next(airborne=None, **HOLD)
    assert aloft().next(airborne=False, **MANUAL)
    assert Heartbeats(Phase.LAUNCHING, armed=True).next(airborne=False, **HOLD)
