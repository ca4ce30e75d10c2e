"""A bridge that is killed, and what its journal then allows."""

import json
import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.cli.main import main
from dronetour_ros.errors import InputError
from dronetour_ros.flight.bridge import Bridge
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Phase

from support.flights import Flight, place, plan_along, yard


def restart(flight, folder, after_s=0.0):
    flight.bridge.close()
    flight.sim.step(after_s)
    flight.bridge = Bridge(
        "drone1", Settings(journal=str(folder), replan=False), unix_s=flight.unix_s
    )
    return flight


@pytest.mark.parametrize("seed", range(3))
def test_killed_at_any_moments_it_carries_on(tmp_path, seed):
    chance, autopilot = random.Random(seed), ("ardupilot", "px4", "solo")[seed]
    flight = Flight(autopilot=autopilot, journal=str(tmp_path)).start().wait(chance.uniform(0, 8))
    while not flight.bridge.phase.ended:
        restart(flight, tmp_path, chance.uniform(0, 25)).wait(chance.uniform(1, 45))
        if flight.bridge.phase is Phase.FLYING:
            assert flight.progress.soc == pytest.approx(flight.truth.soc, abs=0.03)
    assert flight.complete().visited == ("gate", "pond")
    assert not restart(flight, tmp_path).wait(30).truth.armed
    assert flight.bridge.phase is Phase.DONE


def test_fit_reads_the_folder_of_a_flight_with_a_restart(tmp_path):
    flight = Flight(journal=str(tmp_path / "flight")).cruise()
    restart(flight, tmp_path / "flight", 3).complete()
    flight.bridge.close()
    fitted = tmp_path / "fitted.yaml"
    assert main(["fit", str(tmp_path / "flight"), "-o", str(fitted), "--drone", "solo"]) == 0


def pause(flight, folder):
    flight.bridge.pause()


def take_over(flight, folder):
    flight.bridge.close()
    flight.pilot(mav.MAV_CMD_DO_SET_MODE, 1, 5)


def swap_by_hand(flight, folder):
    flight.bridge.close()
    flight.sim.reboot()


def wait_a_day(flight, folder):
    flight.bridge.close()
    with (folder / "journal-drone1.jsonl").open("a") as journal:
        journal.write('{"unix_s": 1000000}\n')


def offer_another_mission(flight, folder):
    other = yard(sites=[place(-100, 0, name="x")])
    restart(flight, folder).wait(1).bridge.offer(plan_along(other, ("base", "x", "base")))


@pytest.mark.parametrize(
    "event", [pause, take_over, swap_by_hand, wait_a_day, offer_another_mission]
)
def test_a_restart_arms_nothing_that_waited_for_the_operator(tmp_path, event):
    flight = Flight(journal=str(tmp_path)).start().until_phase(Phase.CHARGING).wait(8)
    event(flight, tmp_path)
    restart(flight, tmp_path, 20).path.clear()
    flight.wait(130)
    assert not any(truth.armed for truth in flight.path)
    assert flight.bridge.resume().success
    if event is wait_a_day:  # the autopilot has not been up for that long, so it has been off
        flight.until_phase(Phase.WAITING).bridge.resume()
    flight.until(lambda: flight.truth.armed, 60)


def test_a_torn_line_is_cut_off_and_other_damage_is_refused(tmp_path):
    flight = Flight(journal=str(tmp_path)).cruise()
    path = tmp_path / "journal-drone1.jsonl"
    with pytest.raises(InputError, match="another bridge is using it"):
        Bridge("drone1", Settings(journal=str(tmp_path)), unix_s=flight.unix_s)
    whole = path.read_text()
    path.write_text(whole + '{"phase": "do')
    restart(flight, tmp_path).until_phase(Phase.FLYING).bridge.close()
    assert path.read_text().startswith(whole)
    assert all(json.loads(line) for line in path.read_text().splitlines())
    for text, words in [(whole + "?\n", "is damaged"), ('{"format": 2}\n', "is in format 2")]:
        path.write_text(text)
        with pytest.raises(InputError, match=words):
            restart(flight, tmp_path)
