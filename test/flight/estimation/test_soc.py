"""Batteries that are not what they are said to be."""

import random

import pytest

from dronetour_ros.flight.autopilot.packs import Packs
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.core.vehicle_state import Battery
from dronetour_ros.mission.loading import load_drone

from support.flights import BASE, Flight, each_message, place, plan_along, yard


def test_a_pack_with_70_percent_of_its_capacity_is_noticed_in_time():
    drone = load_drone("matrice100").model_dump()
    sites = [place(1900, 0, name="gate", hover_s=500), place(1900, 300, name="pond", hover_s=380)]
    mission = yard(drone=drone, speed_mps=10, min_soc=0.2, stations=[], sites=sites)
    flight = Flight(plan_along(mission, ("base", "gate", "pond", "base")), "px4")
    flight.STEP_S = 0.5
    flight.sim.battery.wear(0.7)
    flight.cruise()
    landed = flight.come_down(2000)
    assert (landed.pad, landed.crashed) == ("base", False) and landed.lowest_soc > 0.15
    progress = flight.wait(5).progress
    assert progress.capacity == pytest.approx(0.7, abs=0.04)
    assert "the battery holds only about 70% of battery_wh" in progress.warnings


def test_the_capacity_is_learned_on_a_pad_and_outlives_a_restart(tmp_path):
    flight = Flight(journal=str(tmp_path), guard=False)
    flight.sim.battery.wear(0.8)
    flight.start().until_phase(Phase.CHARGING).wait(35)
    assert flight.progress.drain == pytest.approx(1 / 0.8, abs=0.1)
    assert flight.restart().wait(10).progress.capacity == pytest.approx(0.8, abs=0.06)


def test_a_half_full_pack_on_a_freshly_booted_arducopter_does_not_take_off_as_full():
    flight = Flight(plan_along(yard(base=BASE | {"charges": False})))
    flight.sim.battery.soc = 0.5
    progress = flight.wait(10).progress
    assert flight.bridge.state.battery.soc == 1
    assert 0.4 <= progress.soc <= 0.5 and 0.01 < progress.soc_sigma < 0.15
    assert "voltage shows much less charge than the autopilot says" in progress.warnings[0]
    assert "too low" in flight.bridge.start().message


def test_cells_of_another_kind_are_not_judged_by_voltage():
    flight = Flight(plan_along(yard(base=BASE | {"charges": False})), chemistry="other")
    flight.sim.battery.soc = 0.5
    assert flight.wait(10).progress.soc == 1


def test_both_of_two_packs_are_counted():
    flight = Flight(autopilot="px4", chemistry="other")
    flight.sim.battery.packs = 2
    flight.cruise(200)
    assert flight.progress.soc == pytest.approx(flight.truth.soc, abs=0.02)
    assert flight.progress.drain < 1.1


def test_a_chargers_voltage_is_not_taken_for_the_cells_and_no_touchdown_raises_an_alarm():
    drone = yard().drone.model_dump() | {"charge_w": 3000}
    flight, warnings = Flight(plan_along(yard(drone=drone))).start(), set()
    while not flight.bridge.phase.ended:
        flight.step()
        warnings.update(flight.progress.warnings)
        assert not flight.truth.armed or abs(flight.progress.soc - flight.truth.soc) < 0.04
    assert warnings == set()


def reading(volts=24.0, amps=10.0, used_ah=1.0, soc=0.8, armed=True):
    return Battery(0.0, armed, soc, volts, amps, used_ah)


def test_packs_add_up_in_any_order_without_another_battery_or_a_monitor_of_their_sum():
    monitors = {
        0: reading(amps=30, used_ah=3),
        1: reading(soc=0.6),
        2: reading(amps=20, used_ah=2),
        3: reading(volts=12),
    }
    for seed in range(10):
        packs = Packs()
        for pack in random.Random(seed).sample(sorted(monitors), 4):
            packs.add(pack, monitors[pack])
        whole = packs.add(1, monitors[1])
        assert (whole.packs, whole.drawn_a, whole.used_ah, whole.soc) == ((1, 2), 30, 3, 0.6)


@pytest.mark.parametrize(("armed", "amps"), [(True, None), (False, 10)])
def test_a_pack_that_falls_silent_in_the_air_is_unknown_and_not_zero(armed, amps):
    packs = Packs()
    packs.add(1, reading())
    assert [packs.add(0, reading(armed=armed)) for _ in range(30)][-1].drawn_a == amps


def test_packs_that_are_named_must_all_report():
    packs = Packs((0, 2))
    assert packs.add(1, reading()) is None
    assert packs.add(0, reading()).drawn_a is None
    assert packs.add(2, reading(volts=12)).drawn_a == 20


def test_a_voltage_that_stays_high_never_lowers_the_charge():
    def as_in_sitl(message):
        if message.get_type() == "BATTERY_STATUS":
            message.voltages[0] = 16_800
        return message

    flight = Flight(plan_along(yard(base=BASE | {"charges": False})))
    flight.down = each_message(as_in_sitl)
    flight.cruise(230)
    assert flight.progress.soc > flight.truth.soc - 0.08 and not flight.progress.warnings
