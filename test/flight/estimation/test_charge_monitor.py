"""How the bridge learns of a recharge, and what it does when it cannot."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.estimation.charge_monitor import fill_s
from dronetour_ros.sim.physics.battery import CELL_V

from support.flights import Flight, each_message, encode, place, plan_along, yard

SWAP = {"stations": [place(240, 0, name="barn", swap_s=30)]}


def on_the_pad(**options):
    return Flight(**options).start().until_phase(Phase.CHARGING)


def test_time_alone_is_no_proof_and_the_wait_ends():
    flight = on_the_pad(silent_pads=True, operator_timeout_s=200)
    assert "pad/battery" in flight.wait(300).progress.message
    assert flight.truth.soc == 1
    progress = flight.finish()
    assert progress.phase is Phase.FAILED
    assert "was measured at barn" in progress.message


@pytest.mark.parametrize("autopilot", ["ardupilot", "px4"])
def test_the_operator_can_report_the_charge(autopilot):
    flight = on_the_pad(autopilot=autopilot, silent_pads=True).wait(250)
    assert not flight.bridge.report_charge(float("nan")).success
    assert not flight.bridge.report_charge(95).success
    assert flight.bridge.report_charge(1.0).success
    flight.until_phase(Phase.FLYING)
    assert not flight.bridge.report_charge(0.5).success
    if autopilot == "ardupilot":  # its own failsafes now count from the truth
        assert flight.sim.autopilot.gauge.percent >= 98
    assert flight.complete().soc == pytest.approx(flight.truth.soc, abs=0.03)


def test_a_dead_charger_ends_the_flight():
    dead = yard(stations=[place(240, 0, name="barn", charge_w=0.01)])
    flight = on_the_pad(world=dead, charge_stall_s=120)
    assert "the charger at barn makes no progress" in flight.finish(140).message
    assert not flight.truth.armed


def test_resting_voltage_counts_only_once_the_charger_has_stopped():
    flight = on_the_pad(silent_pads=True, rest_volts=[4 * volts for volts in CELL_V])
    flight.until(lambda: flight.bridge.phase is not Phase.CHARGING)
    assert (flight.progress.soc_source, flight.truth.soc) == ("voltage", 1)
    flight.complete()


@pytest.mark.parametrize(("autopilot", "told"), [("ardupilot", False), ("px4", True)])
def test_a_battery_that_measures_itself_is_believed(autopilot, told):
    def smart(message):
        if message.get_type() == "BATTERY_STATUS":
            message.battery_remaining = int(100 * flight.truth.soc)
        return message

    flight = Flight(autopilot=autopilot, silent_pads=True, smart_battery=told)
    flight.down = each_message(smart)
    flight.start().until_phase(Phase.CHARGING).until(lambda: flight.truth.armed)
    assert flight.progress.soc_source == "battery"
    assert flight.truth.soc >= flight.plan.routes[0].stops[2].soc_depart
    flight.complete()


@pytest.mark.parametrize("silence_s", [0, 60])
def test_a_reboot_that_claims_full_is_no_proof(silence_s):
    dead = yard(stations=[place(240, 0, name="barn", charge_w=0.01)])
    flight = on_the_pad(world=dead, silent_pads=True).wait(10)
    before, booted_ms = flight.progress.soc, int(flight.truth.time_s * 1000)

    def rebooted(message):
        if hasattr(message, "time_boot_ms"):
            message.time_boot_ms = max(message.time_boot_ms - booted_ms, 0)
        if message.get_type() == "HEARTBEAT":
            message.custom_mode = 0
        return message

    flight.down = lambda data: b""
    flight.wait(silence_s).down = each_message(rebooted)
    flight.sim.autopilot.gauge.reset(1.0)
    flight.wait(60)
    assert (flight.bridge.state.battery.soc, flight.bridge.state.reboots) == (1, 1)
    assert (flight.bridge.phase, flight.progress.soc) == (Phase.CHARGING, pytest.approx(before))
    flight.sim.battery.soc = 1.0
    flight.bridge.report_charge(1.0)
    assert flight.wait(5).bridge.phase is Phase.WAITING


def test_after_a_swap_take_off_waits_for_the_operator():
    flight = on_the_pad(plan=plan_along(yard(**SWAP)))
    assert not flight.bridge.resume().success  # not before the new battery is measured
    assert not flight.until_phase(Phase.WAITING).wait(100).truth.armed
    assert flight.bridge.resume().success
    flight.complete()


@pytest.mark.parametrize("max_soc", [1.0, 0.9, 0.955])
def test_an_automatic_swap_does_not_wait(max_soc):
    flight = on_the_pad(plan=plan_along(yard(max_soc=max_soc, **SWAP)), automatic_swap=True)
    flight.until(lambda: flight.truth.armed, 45)


def test_a_wait_in_the_plan_is_kept():
    plan = plan_along(yard())
    stops = list(plan.routes[0].stops)
    stops[0] = stops[0].model_copy(update={"wait_s": 40.0})
    route = plan.routes[0].model_copy(update={"stops": tuple(stops)})
    flight = Flight(plan.model_copy(update={"routes": (route,)})).start()
    flight.until(lambda: flight.truth.armed)
    assert 40 < flight.progress.elapsed_s < 55


def test_the_missions_start_soc_outweighs_a_fresh_boots_claim():
    plan = plan_along(yard(start_soc=0.4))
    flight = Flight(plan, world=yard(), silent_pads=True).start().wait(30)
    assert (flight.bridge.phase, flight.progress.soc) == (Phase.CHARGING, pytest.approx(0.4))


def test_an_emulated_pad_takes_as_long_as_the_real_one():
    flight = Flight(silent_pads=True, sitl_pad=True)
    flight.down = lambda data: data + encode(mav.MAVLink_simstate_message(*[0] * 11))
    flight.start().until_phase(Phase.CHARGING).until(lambda: flight.truth.armed)
    assert flight.progress.soc_source == "emulated pad"
    assert flight.progress.soc == pytest.approx(flight.truth.soc, abs=0.04)


def test_fill_time_follows_the_charge_curve():
    drone = yard().drone.model_dump() | {"charge_curve": [{"soc": 0.8, "power": 0.5}]}
    mission = yard(drone=drone)
    # 26 Wh at 300 W is 312 s: 0.3 of that at full power, and 0.1 at half.
    assert fill_s(mission, mission.base, 0.5, 0.9) == pytest.approx(312 * 0.5)
