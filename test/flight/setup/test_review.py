"""An autopilot's parameters, read over MAVLink and judged against a mission."""

import pytest

from dronetour_ros.flight.core.status import Phase

from support.flights import BASE, Flight, place, plan_along, yard

FAR = {
    "stations": [place(800, 0, name="barn")],
    "drone": yard().drone.model_dump() | {"battery_wh": 77},
}
ZONE = {"no_fly": [place(60, 60, radius_m=10)]}
AROUND = ("base", (0, 120), "gate", "barn", "pond", "base")
HILL = {"altitude_m": 40, "stations": [place(240, 0, name="barn", elevation_m=20)]}


def reviewed(autopilot, parameters=(), changes=(), **settings):
    changes = dict(changes)
    route = [AROUND] if "no_fly" in changes else []
    flight = Flight(plan_along(yard(**changes), *route), autopilot, **settings)
    flight.sim.autopilot.values.update(parameters)
    return flight.until(lambda: flight.bridge.setup, 30)


def read_again(flight):
    flight.sim.set_parameters(flight.bridge.setup.mend)
    flight.wait(15).sim.reboot()
    return flight.wait(12).until(lambda: flight.bridge.setup, 30).bridge.setup


@pytest.mark.parametrize(
    ("autopilot", "parameters", "changes", "settings", "said", "mend"),
    [
        ("ardupilot", {}, {}, {}, "nothing lands it", {"BATT_FS_CRT_ACT": 1}),
        ("ardupilot", {"BATT_FS_LOW_ACT": 2}, {}, {}, "low-battery", {"BATT_FS_LOW_ACT": 0}),
        ("ardupilot", {"FS_GCS_ENABLE": 1}, {}, {}, "link to the bridge", {"SYSID_MYGCS": 245}),
        ("ardupilot", {"SYSID_MYGCS": 245}, {}, {"onboard": True}, "pilot's", {"SYSID_MYGCS": 255}),
        ("ardupilot", {}, {}, {}, "throttle stick", {"RC_OPTIONS": 0}),
        ("ardupilot", {"FENCE_ENABLE": 1}, FAR, {}, "fence's circle", {"FENCE_TYPE": 5}),
        ("ardupilot", {"FENCE_ENABLE": 1, "FENCE_TYPE": 4}, {}, {}, "no shapes", {"FENCE_TYPE": 5}),
        ("ardupilot", {}, ZONE, {}, "fence is not enabled", {"FENCE_ENABLE": 1}),
        ("ardupilot", {}, ZONE, {}, "through a no-fly zone", {"OA_TYPE": 2}),
        ("ardupilot", {}, FAR, {}, "make for home", {"RALLY_LIMIT_KM": 0}),
        (
            "ardupilot",
            {"PLND_TYPE": 1},
            {},
            {"precision_landing": True},
            "by GPS",
            {"PLND_ENABLED": 1},
        ),
        ("ardupilot", {"BATT_LOW_MAH": 3000}, {"fleet": 2}, {}, "the hop", {"BATT_LOW_MAH": 0}),
        ("ardupilot", {}, HILL, {}, "differ by 20 m", {"LAND_ALT_LOW": 2500}),
        ("px4", {"COM_LOW_BAT_ACT": 3}, {}, {}, "cannot reach", {"COM_LOW_BAT_ACT": 2}),
        ("px4", {"NAV_DLL_ACT": 1}, {}, {}, "hover until", {"NAV_DLL_ACT": 0}),
        ("px4", {"GF_ACTION": 1}, ZONE, {}, "(GF_ACTION is 1)", {"GF_ACTION": 3}),
        ("px4", {"GF_MAX_HOR_DIST": 100.0}, {}, {}, "beyond the fence", {"GF_MAX_HOR_DIST": 251}),
        ("px4", {"BAT1_CAPACITY": 5000.0}, {}, {}, "not see a recharge", {"BAT1_CAPACITY": -1}),
    ],
)
def test_each_problem_is_named_and_its_mend_leaves_none(
    autopilot, parameters, changes, settings, said, mend
):
    flight = reviewed(autopilot, parameters, changes, **settings)
    assert [text for text in flight.progress.setup if said in text]
    assert mend.items() <= flight.bridge.setup.mend.items()
    assert read_again(flight).problems == ()


def test_a_newer_arducopter_is_read_and_mended_under_its_own_names():
    flight = Flight(plan_along(yard(**HILL)))
    autopilot = flight.sim.autopilot
    autopilot.values.update({"MAV_GCS_SYSID": 255, "LAND_ALT_LOW_M": 10.0})
    names = set(autopilot.parameters._names) - {"SYSID_MYGCS", "LAND_ALT_LOW"}
    autopilot.parameters._names = sorted({*names, "MAV_GCS_SYSID", "LAND_ALT_LOW_M"})
    setup = flight.until(lambda: flight.bridge.setup, 30).bridge.setup
    assert {"MAV_GCS_SYSID": 245, "LAND_ALT_LOW_M": 25}.items() <= setup.mend.items()
    assert "SYSID_MYGCS" not in setup.mission_planner_text() + str(setup.problems)


def test_a_poor_link_gives_the_same_review():
    flight = Flight()
    flight.sim.uplink.poor = flight.sim.downlink.poor = True
    setup = flight.until(lambda: flight.bridge.setup, 60).bridge.setup
    assert setup.problems == reviewed("ardupilot").bridge.setup.problems


def test_a_fence_beyond_the_boards_room_is_a_problem_and_the_solos_limits_are_notes():
    many = {"no_fly": [place(-100 - 30 * k, 0, radius_m=5) for k in range(45)]}
    assert "room for 560" in str(reviewed("ardupilot", changes=many).progress.setup)
    solo = reviewed("solo", changes=ZONE).bridge.setup
    assert solo.problems == () and "takes no exclusion fence" in solo.warnings[0]


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_as_advised_a_drone_with_no_link_lands_before_its_battery_is_empty(autopilot):
    drone = yard().drone.model_dump() | {"battery_wh": 77}
    mission = yard(drone=drone, stations=[], sites=[place(60, 0, name="gate", hover_s=300)])
    flight = Flight(plan_along(mission, ("base", "gate", "base")), autopilot).as_advised()
    flight.STEP_S = 0.5
    flight.sim.battery.wear(0.5)
    landed = flight.cruise(10).cut_the_link().come_down()
    assert not landed.crashed and landed.pad is None


def test_as_advised_no_failsafe_overrides_an_emergency_landing():
    mission = yard(stations=[], sites=[place(350, 0, name="gate")], min_soc=0.1, base=BASE)
    flight = Flight(plan_along(mission, ("base", "gate", "base")))
    flight.sim.set_parameters({"BATT_FS_LOW_ACT": 2, "BATT_LOW_MAH": 200})
    flight.as_advised().cruise(300)
    flight.sim.battery.soc = 0.24
    flight.sim.autopilot.gauge.reset(0.24)
    assert flight.finish().phase is Phase.FAILED
    assert not flight.truth.crashed and flight.truth.east_m > 280
