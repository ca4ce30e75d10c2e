import math

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.sim.faults import Fault, parse_fault
from dronetour_ros.sim.mavlink.radio import Radio
from dronetour_ros.sim.world import World

from support.sim import ARM, DIALECTS, Station, mav, yard

every_dialect = pytest.mark.parametrize("dialect", DIALECTS)
WINDY = {"wind": {"speed_mps": 3, "from_deg": 270}}


def hop(*faults, dialect="ardupilot", **changes):
    """To the barn, with those faults."""
    station = Station(yard(**changes), dialect, faults=faults)
    station.stream()
    station.fly(station.route())
    return station


def hilly(barn_m):
    flat = yard().model_dump()
    stations = [flat["stations"][0] | {"elevation_m": 500 + barn_m}]
    return yard(base=flat["base"] | {"elevation_m": 500}, stations=stations)


@every_dialect
def test_home_moves_to_a_pad_at_its_elevation(dialect):
    station = Station(hilly(12), dialect)
    station.stream()
    end = station.fly(station.route())
    assert (end.pad, end.up_m, end.crashed) == ("barn", 12, False)
    station.run(2)
    fix = station.last("GLOBAL_POSITION_INT")
    # PX4 moves home when it disarms, and ArduPilot at the next arming.
    assert (fix.alt, fix.relative_alt) == (512_000, 0 if dialect == "px4" else 12_000)
    station.launch(station.route(start=(200, 0), to=(0, 0)))
    assert station.until(lambda truth: truth.east_m < 100).up_m == pytest.approx(42, abs=0.5)


def test_a_landing_below_home_is_slow_all_the_way():
    times_s = [(s := Station(hilly(m))).fly(s.route()).time_s for m in (0, -10)]
    assert times_s[1] - times_s[0] == pytest.approx(10 / 0.5, abs=1)


@pytest.mark.parametrize("pads", [1, 2])
def test_one_drone_too_many_on_a_pad_is_seen_and_not_charged(pads):
    mission = yard(fleet=2, stations=[yard().stations[0].model_dump() | {"pads": pads}])
    world = World(mission)
    first, second = Station(mission, world=world), Station(mission, world=world, system_id=2)
    first.fly(first.route())
    landed = second.fly(second.route())
    second.run(60)
    assert [(e.kind, e.drone) for e in world.events] == [("shared pad", 2)] * (pads == 1)
    assert (second.truth.soc > landed.soc) == (pads == 2)


def test_drain_takes_30_percent_more():
    assert hop(Fault("drain")).truth.energy_wh == pytest.approx(1.3 * hop().truth.energy_wh)


def test_the_wind_doubles_and_turns():
    before = hop(**WINDY).vehicle.weather.wind_mps(500)
    doubled = hop(Fault("wind-doubled", 5), **WINDY).vehicle.weather.wind_mps(500)
    turned = hop(Fault("wind-turned", 5), **WINDY).vehicle.weather.wind_mps(500)
    assert doubled == pytest.approx([2 * part for part in before])
    assert math.hypot(*turned) == pytest.approx(math.hypot(*before))
    assert before[0] * turned[0] + before[1] * turned[1] <= 0


def test_a_poor_link_loses_delays_repeats_and_reorders_whole_packets():
    radio, link, heard = Radio("seed"), mav.MAVLink(None), []
    radio.poor = True
    for tick in range(2000):
        packet = link.system_time_encode(0, tick).pack(link)
        data = radio.carry(packet[:5], tick / 10) + radio.carry(packet[5:], tick / 10)
        heard += [(m.time_boot_ms, tick) for m in link.parse_buffer(data) or []]
    sent = [tick for tick, _ in heard]
    assert len(set(sent)) == pytest.approx(1400, abs=60)
    assert len(sent) > len(set(sent)) + 100 and sent != sorted(sent)
    assert sum(b - a for a, b in heard) / len(heard) / 10 == pytest.approx(0.65, abs=0.03)


def test_silence_is_both_ways_and_lasts_a_minute():
    station = Station(yard(), faults=[Fault("silence")])
    station.set_mode(4)
    assert station.run(59) == []
    station.run(2)
    assert station.last("HEARTBEAT").custom_mode == 0


@every_dialect
def test_a_reboot_restarts_the_clock_and_keeps_the_mission(dialect):
    station = hop(Fault("reboot", 5), dialect=dialect, start_soc=0.6)
    before_ms, items = station.last("GLOBAL_POSITION_INT").time_boot_ms, station.download()
    station.run(30)
    station.stream()
    station.run(2)
    assert station.last("GLOBAL_POSITION_INT").time_boot_ms < 30_000 < before_ms
    assert len(station.download()) == len(items)
    assert (station.last("SYS_STATUS").battery_remaining == 100) == (dialect != "px4")
    station.set_mode(4 if dialect != "px4" else 4 << 16 | 3 << 24)
    assert (station.command(ARM, 1) == 0) == (dialect == "px4")  # the others must settle again


@every_dialect
def test_the_battery_reading_jumps_or_goes_unknown(dialect):
    jumped = hop(Fault("battery-jump"), dialect=dialect, start_soc=0.4)
    assert jumped.last("SYS_STATUS").battery_remaining > 80 and jumped.truth.soc < 0.3
    unknown = hop(Fault("battery-unknown", 5), dialect=dialect).last("SYS_STATUS")
    assert (unknown.battery_remaining, unknown.current_battery) == (-1, -1)


def test_a_hand_swap_is_a_silent_minute_and_a_full_battery():
    station = hop(Fault("battery-swap"), start_soc=0.4)
    station.run(6)
    assert station.run(50) == [] and station.run(15) and station.truth.soc == 1


def test_a_charger_dies_or_slows():
    def gain(*faults):
        station = hop(*faults)
        station.run(2)
        before = station.truth.soc
        station.run(60)
        return station.truth.soc - before

    assert gain(Fault("dead-charger")) == 0
    assert gain(Fault("slow-charger")) == pytest.approx(gain() / 3)


@every_dialect
def test_arming_is_refused_for_a_while_from_the_first_try(dialect):
    station = Station(yard(), dialect, faults=[Fault("refused-arming")])
    station.run(200)
    assert station.command(ARM, 1) != 0
    station.run(93)
    assert station.command(ARM, 1) == 0


def test_faults_are_read_as_they_are_printed():
    fault = Fault("dead-charger", 12.5, 2)
    assert parse_fault(str(fault), yard(fleet=2)) == fault
    for text, says in [
        ("rain", "The kinds are drain"),
        ("drain@-1", "not a fault"),
        ("drone2:drain", "no drone2"),
        ("wind-turned", "calm air"),
    ]:
        with pytest.raises(InputError, match=says):
            parse_fault(text, yard())
