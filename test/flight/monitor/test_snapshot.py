import random

import pytest

from dronetour_ros.flight.bridge import Answer
from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.flight.monitor.snapshot import Track, addressees, as_one_answer


def sample(time_s=0.0, phase=Phase.FLYING, drone="drone1", mission_id="a", **more):
    fields = {"drone": drone, "mission_id": mission_id, "armed": phase is Phase.FLYING}
    return Progress(phase=phase, message="", elapsed_s=time_s, **fields | more)


@pytest.mark.parametrize("change", [0.002, 0.9])
def test_a_track_stays_bounded_and_keeps_its_ends(change):
    rng, track, phase = random.Random(1), Track(limit=100), Phase.FLYING
    for time_s in range(2000):
        if rng.random() < change:
            phase = Phase.CHARGING if phase is Phase.FLYING else Phase.FLYING
        for drone in ("drone1", "drone2"):
            track.add(sample(time_s, phase, drone))
            assert len(track.samples) <= 100
    for drone in ("drone1", "drone2"):
        times_s = [each.elapsed_s for each in track.samples if each.drone == drone]
        assert (times_s[0], times_s[-1], times_s) == (0, 1999, sorted(times_s))
        assert len(times_s) > 15


def test_thinning_keeps_the_landing():
    track = Track(limit=50)
    for time_s in range(1000):
        track.add(sample(time_s, Phase.FLYING if time_s < 333 else Phase.CHARGING))
    assert {332, 333} <= {each.elapsed_s for each in track.samples}


def test_a_new_start_begins_a_new_track():
    track = Track()
    for each in (sample(0), sample(9, Phase.DONE), sample(9, Phase.DONE), sample(1)):
        track.add(each)
    assert track.samples == (sample(1),)
    track.add(sample(2, mission_id="b"))
    track.add(sample(9, Phase.DONE, "drone2"))  # still latched, from the mission before
    assert track.samples == (sample(2, mission_id="b"),)


def test_resuming_a_fleet_takes_no_drone_from_its_pilot_or_from_a_swap():
    phases = {"drone1": Phase.HANDS_OFF, "drone2": Phase.WAITING, "drone3": Phase.PAUSED}
    drones = {name: sample(phase=phase) for name, phase in phases.items()}
    assert addressees("resume", drones) == ["drone3"]
    assert addressees("abort", drones | {"drone4": sample(phase=Phase.DONE)}) == list(phases)
    drones["drone3"] = sample()
    assert addressees("resume", drones) == (False, "resume each drone by its name: drone1, drone2")
    assert addressees("resume", {"drone2": drones["drone2"]}) == ["drone2"]


def test_one_refusal_fails_a_fleets_answer_and_is_named():
    answers = {"drone1": Answer(True, "aborting"), "drone2": Answer(False, "not heard")}
    assert as_one_answer(answers) == (False, "drone1: aborting; drone2: not heard")
