from dataclasses import MISSING, fields, replace

from dronetour_ros.flight.core.intent import Intent
from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.journal.records import MissionRecord

from support.flights import plan_along, yard


def test_every_field_of_a_mission_state_comes_back():
    job = MissionState.of(plan_along(yard()), "drone1", 1e9)
    job.commit(granted=False)
    job = replace(job, visited=("gate",), presumed=("pond",), landings=1, revisions=2)
    job.intend(Intent().abort().pause().land_now("no pad"))
    job.note_reason("wind")
    job.note_person(True)
    job.note_setback(1.2)
    job.note_slow_charger(40.0)
    job.note_upload(0.3)
    job.record(5.0, 0.4, 2.0)
    job.set_clock(60.0)
    job.note_off_window("gate", 12.0)
    job = replace(job, beside=True)
    job = replace(
        job, dead_chargers=("barn",), needs_plan="a dead charger", covering="field #1 [0..9 m]"
    )
    for field in fields(job):
        default = field.default if field.default_factory is MISSING else field.default_factory()
        assert getattr(job, field.name) != default, f"give {field.name} a value here"
    stored = MissionRecord.of(job).model_dump_json()
    assert MissionRecord.model_validate_json(stored).restore() == job
