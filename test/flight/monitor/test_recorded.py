"""A replay, against the simulator's truth and the status that was shown at the time."""

import math
import random

import pytest

from dronetour_ros import plan
from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.monitor import recorded
from dronetour_ros.flight.monitor.recorded import flights_of, read_journal

from support.flights import FleetFlight, Flight, place, plan_along, yard

NAME = "journal-drone1.jsonl"


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """Two sorties, with a restart of the bridge in the first."""
    folder = tmp_path_factory.mktemp("flight")
    flight = Flight(journal=str(folder)).start()
    began_s = flight.truth.time_s
    flight.until(lambda: flight.truth.east_m > 40).restart()
    flight.complete()
    flight.bridge.close()
    return flight, began_s, (folder / NAME).read_bytes()


def test_a_replay_is_where_the_drone_was_with_the_charge_that_it_had(flown):
    flight, began_s, data = flown
    (replay,) = flights_of(read_journal(data, NAME))
    assert replay.plan == flight.plan and replay.gaps == ()
    draw, frame = random.Random(0), flight.plan.mission.frame
    for time_s in (draw.uniform(0, replay.duration_s) for _ in range(60)):
        now = replay.snapshot(time_s).drones["drone1"]
        assert 0 <= time_s - now.elapsed_s <= (6 if now.armed else 31)
        true = min(flight.path, key=lambda truth: abs(truth.time_s - began_s - now.elapsed_s))
        if now.phase is not Phase.RECOVERING:
            assert math.dist(frame.to_xy(now.lat, now.lon), (true.east_m, true.north_m)) < 4
            assert now.height_m == pytest.approx(true.up_m, abs=2)
            assert now.soc == pytest.approx(true.soc, abs=0.03)
    end, shown = replay.snapshot(1e9).drones["drone1"], flight.progress
    for key in ("phase", "message", "visited", "sorties", "energy_wh", "lowest_soc", "elapsed_s"):
        assert getattr(end, key) == getattr(shown, key)


def test_a_replay_has_the_course_of_each_moment(flown):
    (replay,) = flights_of(read_journal(flown[2], NAME))
    courses = [replay.snapshot(s).courses["drone1"] for s in (15, replay.duration_s - 20, 1e9)]
    assert [[w.name for w in c.waypoints] for c in courses] == [
        ["gate", "barn"],
        ["pond", "base"],
        [],
    ]
    assert [len(course.later) for course in courses] == [1, 0, 0]


def test_a_journal_cut_anywhere_is_replayed_that_far_and_says_so(flown):
    data, draw = flown[2], random.Random(1)
    for end in (draw.randrange(data.index(b"\n") + 1, len(data) - 900) for _ in range(15)):
        (replay,) = flights_of(read_journal(data[:end], NAME))
        assert replay.gaps == ("the journal of drone1 ends before its flight does",)


def test_a_damaged_journal_is_refused_by_name_and_never_crashes(flown):
    data, draw, refusals = flown[2][:20_000], random.Random(2), 0
    for _ in range(120):
        at = draw.randrange(len(data))
        hurt = data[:at] + draw.choice([b"", b"-", b"9e999", b"\n", b"\xff", b'"']) + data[at + 1 :]
        try:
            assert flights_of(read_journal(hurt, NAME))[-1].snapshot(30).drones
        except InputError as error:
            refusals += 1
            assert str(error).startswith(f"{NAME}: ")
    assert refusals > 40


def test_a_later_format_and_too_large_a_journal_are_refused(flown, monkeypatch):
    with pytest.raises(InputError, match="format 2"):
        read_journal(flown[2].replace(b'"format":1', b'"format":2', 1), NAME)
    monkeypatch.setattr(recorded, "MAX_JOURNAL_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read_journal(flown[2], NAME)


def test_the_same_plan_flown_twice_is_two_flights(tmp_path):
    short = plan_along(yard(sites=[place(20, 0, name="gate")]), ("base", "gate", "base"))
    flight = Flight(short, journal=str(tmp_path)).start()
    flight.complete()
    flight.start().wait(8).bridge.abort()
    flight.finish()
    flight.bridge.close()
    recordings = read_journal((tmp_path / NAME).read_bytes(), NAME)
    ends = [each.track[-1].phase for each in flights_of(recordings * 2)]  # and opened twice
    assert ends == [Phase.DONE, Phase.ABORTED]


def test_a_fleets_journals_make_one_flight_and_a_missing_one_is_named(tmp_path):
    flight = FleetFlight(plan(yard(fleet=2), iterations=20), journal=str(tmp_path))
    ends = flight.finish()
    flight.fleet.close()
    first, second = (
        read_journal(p.read_bytes(), p.name) for p in sorted(tmp_path.glob("journal*"))
    )
    (replay,) = flights_of([*second, *first])
    assert [now.visited for now in replay.snapshot(1e9).drones.values()] == [
        e.visited for e in ends
    ]
    assert replay.simulated and flights_of(first)[0].gaps == ("there is no journal of drone2",)
