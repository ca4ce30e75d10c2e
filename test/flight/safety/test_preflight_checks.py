"""Each reason not to take off, by itself, on a vehicle that is otherwise ready."""

from dataclasses import replace

import pytest

from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import stages
from dronetour_ros.flight.core.vehicle_state import Battery, Gps, Position, VehicleState
from dronetour_ros.flight.safety.preflight_checks import (
    charge_problem,
    vehicle_checks,
    vehicle_problem,
)

from support.flights import place, plan_along, yard

NOW_S = 100.0
PLAN = plan_along(yard())
STAGE = stages(PLAN, PLAN.routes[0])[0]


def at(east_m):
    return Position(NOW_S, **place(east_m, 0), height_m=0, sea_level_m=0, velocity_mps=(0, 0, 0))


def battery(**changes):
    return replace(Battery(NOW_S, False, soc=1.0, volts=16.0, drawn_a=0.5, used_ah=0), **changes)


def problem(sitl_pad=False, **changes):
    ready = {"position": at(0), "gps": Gps(True, None, None), "battery": battery()}
    state = VehicleState(**{"heard_s": NOW_S, "time_s": NOW_S} | ready | changes)
    return vehicle_problem(PLAN.mission, STAGE, state, Settings(sitl_pad=sitl_pad), NOW_S)


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"position": at(9)},
        {"position_settled": True},
        {"sitl_pad": True, "simulated": True},
        {"battery": battery(time_s=NOW_S - 9.5)},
        {"battery": battery(soc=None)},
        {"battery": battery(volts=None, drawn_a=None)},
    ],
)
def test_a_vehicle_that_is_ready_may_take_off(changes):
    assert problem(**changes) is None


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"heard_s": NOW_S - 6}, "no heartbeat"),
        ({"heard_s": None, "unsupported": "it is a boat"}, "boat"),
        ({"rivals": (2,)}, "more than one vehicle"),
        ({"armed": True}, "already armed"),
        ({"gps": None}, "towards the vehicle"),
        ({"gps": None, "lacks_key": True}, "signing_key_file"),
        ({"gps": Gps(False, None, None)}, "no 3D fix"),
        ({"position": None}, "no position"),
        ({"sitl_pad": True}, "emulated"),
        ({"position": at(11)}, "11 m from base"),
        ({"position_settled": False}, "not settled"),
        ({"battery": None}, "unknown"),
        ({"battery": battery(time_s=NOW_S - 10.5)}, "unknown"),
        ({"battery": battery(time_s=NOW_S - 90)}, "unknown"),
        ({"battery": battery(soc=None, volts=None)}, "unknown"),
        ({"battery": battery(soc=None, drawn_a=None)}, "unknown"),
    ],
)
def test_one_thing_amiss_keeps_it_on_the_ground(changes, named):
    assert named in problem(**changes)


def test_the_charge_may_fall_short_by_the_gauges_rounding_and_no_more():
    assert charge_problem(STAGE, 1.0) is None
    assert charge_problem(STAGE, STAGE.needed_soc - 0.01) is None
    assert "too low" in charge_problem(STAGE, STAGE.needed_soc - 0.012)
    assert "unknown" in charge_problem(STAGE, None)


def test_the_list_shows_every_fault_at_once_and_passes_nothing_that_is_unknown():
    def verdicts(**given):
        state = VehicleState(**{"heard_s": NOW_S, "time_s": NOW_S} | given)
        checks = vehicle_checks(state, Settings(), NOW_S, (PLAN.mission, STAGE))
        return {check.name: check.passed for check in checks}

    assert verdicts(position=at(50), gps=Gps(False, None, None), battery=battery()) == {
        **dict.fromkeys(("link", "motors", "position", "battery"), True),
        **dict.fromkeys(("GPS", "pad"), False),
    }
    gone = verdicts(heard_s=0.0, position=at(0), gps=Gps(True, None, None), battery=battery())
    assert gone.pop("link") is False and set(gone.values()) == {None}
