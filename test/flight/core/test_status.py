from dronetour_ros.flight.core.status import Handover, Phase, Progress

FORMAT_1 = """
phase message warnings ready plan_id autopilot linked armed mode sortie sorties visited sites
elapsed_s lat lon height_m soc soc_source target_soc lowest_soc energy_wh drone telemetry_age_s
power_w predicted_w drain wind_mps arrival_soc guard_checks diverted presumed skipped ahead
committed mission_id replans revisions reason basis onward needs_plan closed charge_w pad bound_for
wants
"""
PHASES = """
idle charging waiting standby recovering preflight launching flying paused hands_off done aborted
failed
"""


def test_the_status_topic_keeps_every_name():
    progress = Progress(phase=Phase.IDLE, message="", onward=Handover(pad="barn", soc=0.5))
    published = progress.model_dump(mode="json")
    assert set(FORMAT_1.split()) <= set(published)
    assert set(published["onward"]) >= {"pad", "soc", "ready_s"}
    assert set(PHASES.split()) <= {phase.value for phase in Phase}


def test_a_status_that_names_no_format_is_of_the_first():
    assert Progress.model_validate_json('{"phase": "idle", "message": ""}').format == 1
