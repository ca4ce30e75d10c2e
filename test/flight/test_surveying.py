"""Surveys in flight, judged by the simulated camera's own record."""

from datetime import datetime

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros import plan
from dronetour_ros.exporting.cover import achieved
from dronetour_ros.flight.core.sortie import stages
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.estimation.cover_tracker import CoverTracker
from dronetour_ros.flight.journal import geo_file
from dronetour_ros.sim.faults import Fault

from support.flights import FleetFlight, Flight, each_message
from support.missions import SOLO
from support.surveys import area, box, line, photo_gaps_m, survey
from support.terrain import above_ground_m, grid_of, ridge

AUTOPILOTS = "ardupilot", "px4", "solo"
FIELD = area(box(40, 40, 340, 100), direction_deg=90)
ROOMY = SOLO | {"battery_wh": 90, "charge_w": 3000, "descent_mps": 2, "landing_s": 15}


def planned(**changes):
    return plan(survey(**{"areas": [FIELD], "drone": ROOMY} | changes), iterations=2000)


def photos_of(flight):
    sims = flight.sims.values() if isinstance(flight, FleetFlight) else [flight.sim]
    return [photo for sim in sims for photo in sim.autopilot.camera.photos]


def assert_covered(flight, most=None):
    """No gap along any pass, and no photograph off them."""
    photos, mission = photos_of(flight), flight.plan.mission
    gaps_m = photo_gaps_m(photos, mission, mission.areas[0])
    assert len(gaps_m) == 3 and max(gaps_m) < 22
    assert len(photos) <= 3 * 16 + (most or 0)


def in_mid_pass(flight):
    return flight.until(lambda: len(photos_of(flight)) >= 22)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_survey_of_two_sorties_is_covered_and_each_photograph_is_written_down(
    autopilot, tmp_path
):
    answer = planned(drone=ROOMY | {"battery_wh": 36})
    flight = Flight(answer, autopilot, journal=str(tmp_path)).start()
    shares = [in_mid_pass(flight).progress.cover, (end := flight.complete()).cover]
    assert end.sorties >= 2 and shares == [pytest.approx(0.42, abs=0.08), 1]
    assert end.message == "every pass flown, and landed on base" and end.sites == 0
    assert_covered(flight, most=6)
    assert flight.truth.energy_wh == pytest.approx(answer.energy_wh, rel=0.15)

    header, *rows = (row.split() for row in (tmp_path / "geo.txt").read_text().splitlines())
    photos = photos_of(flight)
    assert header == ["EPSG:4326"] and len(rows) == len(photos) == end.photos
    assert [row[0] for row in rows] == [f"drone1_{k + 1:05}.jpg" for k in range(len(rows))]
    for row, photo in zip(rows, photos, strict=True):
        lon, lat, *_ = map(float, row[1:9])
        assert answer.mission.frame.to_xy(lat, lon) == pytest.approx(photo.position_m[:2], abs=0.05)
        taken_s = datetime.fromisoformat(row[9].replace("Z", "+00:00")).timestamp()
        assert taken_s - flight.unix_s() + flight.truth.time_s == pytest.approx(
            photo.time_s, abs=0.5
        )
    ((_, flown, photographed),) = achieved(answer, [end], geo_file.read(tmp_path / "geo.txt"))
    assert flown == 1 and photographed > 0.99


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_pause_turns_the_camera_off_and_a_resume_goes_back_for_the_overlap(autopilot):
    flight = in_mid_pass(Flight(planned(), autopilot).start())
    assert flight.bridge.pause().success
    taken = len(photos_of(flight.wait(15)))
    assert len(photos_of(flight.wait(30))) == taken and flight.bridge.resume().success
    assert flight.complete().cover == 1
    assert_covered(flight, most=6)
    before_m, again_m = (photos_of(flight)[k].position_m[0] for k in (21, taken))
    assert 15 < abs(before_m - again_m) < 45


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_an_abort_turns_the_camera_off_and_names_what_is_left(autopilot):
    flight = in_mid_pass(Flight(planned(), autopilot).start())
    assert flight.bridge.abort().success
    end = flight.finish()
    assert end.phase is Phase.ABORTED and len(photos_of(flight)) <= 24
    assert 0.35 < end.cover < 0.5 and not flight.plan.work_left((*end.covered, *end.skipped))


def test_the_camera_that_a_pilot_left_on_is_off_for_the_way_back():
    flight = in_mid_pass(Flight(planned()).start())
    flight.pilot(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
    flight.until_phase(Phase.HANDS_OFF).come_down()
    returned = len(photos_of(flight.wait(5)))
    assert returned > 25 and flight.progress.cover < 0.5 and flight.bridge.resume().success
    assert flight.complete().cover == 1
    del flight.sim.autopilot.camera.photos[22:returned]
    assert_covered(flight, most=6)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
@pytest.mark.long
def test_the_guard_cuts_a_survey_short_and_the_next_sortie_leaves_no_gap(autopilot):
    answer = planned(drone=ROOMY | {"battery_wh": 55})
    assert sum(stop.on_ground for stop in answer.routes[0].stops) == 2
    flight = FleetFlight(answer, autopilot, [Fault("drain", 20)])
    flight.until(lambda: flight.bridge.progress().reason)
    flight.until(lambda: not flight.truth.armed)
    assert 0.2 < flight.bridge.progress().cover < 1
    (end,) = flight.finish()
    assert (end.phase, end.cover) == (Phase.DONE, 1) and flight.truth.lowest_soc > 0.22
    assert_covered(flight, most=10)


def test_the_guard_flies_as_much_of_a_long_pass_as_is_safe():
    """Whichever end it begins at, the pass leads past the base and away again."""
    answer = planned(areas=[], lines=[line((-550, 20), (550, 20))])
    flight = Flight(answer).start()
    flight.until(lambda: len(photos_of(flight)) > 3).sim.drain = 1.9
    flight.until(lambda: flight.progress.reason)
    told_at = flight.progress.cover
    end = flight.finish()
    assert told_at + 0.15 < end.cover < 0.9 and flight.truth.lowest_soc > 0.22


@pytest.mark.parametrize("away_s", [1, 90])
def test_a_restart_keeps_the_cover_and_the_numbers_of_the_photographs(away_s, tmp_path):
    flight = in_mid_pass(Flight(planned(), journal=str(tmp_path)).start())
    flight.sim.step(away_s)
    end = flight.restart().complete()
    assert end.cover == 1 and bool(end.presumed) and "presumed" in end.message
    assert_covered(flight)
    entries, photos = geo_file.read(tmp_path / "geo.txt"), photos_of(flight)
    assert (len(entries) < len(photos)) == (away_s > 1) and entries[-1].number == len(photos)


@pytest.mark.long
def test_a_pass_that_was_flown_too_far_off_its_line_is_not_claimed():
    def drift(message):
        if message.get_type() == "GLOBAL_POSITION_INT" and 22 <= len(photos_of(flight)) < 27:
            message.lat += 800
        return message

    flight = Flight(planned()).start()
    flight.down = each_message(drift)
    end = flight.finish()
    assert end.phase is Phase.FAILED and "never showed the cover of" in end.message
    assert 0.8 < end.cover < 0.9


@pytest.mark.long
def test_another_drone_finishes_what_a_lost_one_began():
    flight = FleetFlight(planned(fleet=2, altitude_m=40))
    lost = flight.sims["drone2"]
    flight.until(lambda: len(lost.autopilot.camera.photos) >= 6).wait(1).fleet.kill("drone2")
    lost.autopilot.camera.trigger_every(0)
    lost.autopilot.force("LAND")
    flight.until(lambda: flight.bridge.phase.ended)
    assert flight.bridge.progress().cover == 1
    assert_covered(flight, most=12)


def test_an_autopilot_that_reports_no_photograph_is_warned_of():
    flight = Flight(planned()).start()
    flight.down = each_message(lambda m: None if m.get_type() == "CAMERA_FEEDBACK" else m)
    assert any("no photographs" in text for text in in_mid_pass(flight).progress.warnings)


@pytest.mark.parametrize("interruption", [None, "pause", "abort"])
def test_a_low_line_over_a_ridge_is_left_and_rejoined_from_above(interruption):
    ground = {"terrain": grid_of(ridge(200, 50, 150)), "altitude_m": 45, "ceiling_m": 100}
    answer = planned(areas=[], lines=[line((40, 60), (400, 60), altitude_m=20)], **ground)
    flight = Flight(answer).as_advised().start()
    flight.until(lambda: len(photos_of(flight)) > 8)
    if interruption:
        assert getattr(flight.bridge, interruption)().success
        flight.wait(40).bridge.resume()
    end, mission = flight.finish(), answer.mission
    track_m = np.array([(t.east_m, t.north_m, t.up_m) for t in flight.path])
    moves = np.hypot(*np.diff(track_m[:, :2], axis=0).T) > 1.5 * Flight.STEP_S
    above_m, off_m = above_ground_m(mission, track_m[1:][moves]), abs(track_m[1:][moves, 1] - 60)
    assert above_m.min() > 18 and above_m[off_m > 12].min() > 40 and flight.truth.pad == "base"
    if interruption != "abort":
        assert (
            end.cover == 1 and max(photo_gaps_m(photos_of(flight), mission, mission.lines[0])) < 12
        )


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_the_tip_of_a_sharp_corner_is_photographed(autopilot):
    pipe = line((20, 20), (117, 20), (20, 35), photo_distance_m=20)
    flight = Flight(plan(survey(lines=[pipe], drone=ROOMY), iterations=10), autopilot).start()
    flight.complete()
    assert min(np.hypot(*np.subtract(p.position_m[:2], (117, 20))) for p in photos_of(flight)) < 3


def test_a_silence_on_the_way_to_the_first_pass_covers_nothing():
    sortie = stages(answer := planned(), answer.routes[0])[0].sortie
    tracker = CoverTracker(sortie, answer.mission.frame.project(sortie.stops).tolist())
    assert tracker.presume(0, (0, 0), answer.mission.frame.project(sortie.stops)[0]) == []
