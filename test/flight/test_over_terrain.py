"""Flights over ground that can be hit, judged by the simulator's truth."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros import plan
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.safety.guard import LandNow
from dronetour_ros.sim.world import World

from support.flights import Flight, encode, place, plan_along, yard
from support.missions import SOLO
from support.terrain import BASE_M, above_ground_m, hills, ridge

RIDGE = ridge(200, 80, 150)
BEYOND = {"sites": [place(420, 0, name="far")], "stations": []}
VALVE = place(
    420, 0, name="valve", altitude_m=10, heading_deg=200, gimbal_pitch_deg=-45, photo=True
)
AUTOPILOTS = "ardupilot", "px4", "solo"


def flight_over(ground=RIDGE, autopilot="ardupilot", **changes):
    return Flight(plan(hills(ground, **BEYOND | changes), iterations=50), autopilot).as_advised()


def track_m(flight):
    return np.array([(t.east_m, t.north_m, t.up_m) for t in flight.path])


def least_above_m(flight):
    """While it moved sideways."""
    points_m = track_m(flight)
    moves = np.hypot(*np.diff(points_m[:, :2], axis=0).T) > 1.5 * Flight.STEP_S
    return above_ground_m(flight.plan.mission, points_m[1:][moves]).min()


def test_the_simulators_ground_can_be_hit():
    level = plan_along(hills(RIDGE, **BEYOND, terrain=None), ("base", "far", "base"))
    flight = Flight(level, world=hills(RIDGE, **BEYOND)).start()
    flight.until(lambda: flight.truth.crashed, 100)
    assert 100 < flight.truth.east_m < 115


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_it_crosses_a_ridge_and_photographs_a_low_site_as_asked(autopilot):
    flight = flight_over(autopilot=autopilot, sites=[VALVE]).start()
    end = flight.complete()
    assert end.visited == ("valve",) and not end.presumed and least_above_m(flight) > 27
    (photo,) = flight.sim.autopilot.sortie.photos
    assert photo.position_m == pytest.approx((420, 0, 10), abs=0.5) and photo.speed_mps < 0.2
    assert (photo.heading_deg, photo.gimbal_pitch_deg) == pytest.approx((200, -45), abs=1)
    assert flight.truth.energy_wh == pytest.approx(flight.plan.energy_wh, rel=0.15)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_an_abort_beyond_the_ridge_comes_back_over_it(autopilot):
    flight = flight_over(autopilot=autopilot).cruise(370)
    assert flight.bridge.abort().success
    assert flight.finish().phase is Phase.ABORTED
    assert flight.truth.pad == "base" and least_above_m(flight) > 26


def test_an_abort_from_a_low_site_climbs_before_it_moves():
    flight = flight_over(sites=[VALVE | {"hover_s": 30}]).cruise(415)
    flight.until(lambda: flight.truth.up_m < 11).bridge.abort()
    assert flight.finish().phase is Phase.ABORTED and least_above_m(flight) > 26


def test_the_guards_pad_is_the_one_on_this_side_of_the_ridge():
    steep = ridge(200, 200, 120)
    flight = flight_over(steep, stations=[place(900, 0, name="barn")], drone="matrice600").cruise(
        380
    )
    flight.bridge.abort()
    flight.finish()
    assert flight.truth.pad == "barn"  # the base is nearer


def test_a_pause_on_a_slope_and_a_resume_keep_the_height():
    flight = flight_over().cruise(100)
    flight.bridge.pause()
    flight.wait(30).bridge.resume()
    assert flight.complete().visited == ("far",) and least_above_m(flight) > 26


def test_an_abort_keeps_to_a_concave_geofence_which_the_autopilot_holds():
    corners = [(-40, -40), (300, -40), (300, 300), (220, 300), (220, 40), (-40, 40)]
    fence = {"polygon": [place(*xy) for xy in corners]}
    mission = yard(geofence=fence, sites=[place(260, 260, name="far")], stations=[], drone="solo")
    flight = Flight(plan(mission, iterations=50)).as_advised().start()
    flight.until(lambda: flight.truth.north_m > 200).bridge.abort()
    assert flight.finish().phase is Phase.ABORTED and flight.truth.pad == "base"
    assert not World(mission).leaves_the_fence(track_m(flight))
    stored = flight.sim.autopilot.fence.items
    assert [item.command for item in stored] == [mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION] * 6


@pytest.mark.parametrize("advised", [False, True])
def test_the_return_height_that_check_names_clears_the_ridge(advised):
    flight = Flight(plan(hills(RIDGE, **BEYOND), iterations=50))
    flight.until(lambda: flight.bridge.setup, 30)
    assert flight.bridge.setup.mend["RTL_ALT"] == pytest.approx(9400, abs=300)
    (flight.as_advised() if advised else flight).cruise(400)
    flight.pilot(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
    assert flight.come_down().crashed != advised


def test_a_vehicle_with_no_camera_or_gimbal_says_so_before_take_off():
    flight = Flight(plan(hills(RIDGE, **BEYOND | {"sites": [VALVE]}), iterations=50))
    flight.sim.set_parameters({"CAM1_TYPE": 0})
    flight.as_advised()

    def missing():
        texts = flight.bridge.setup.warnings
        return [
            name for name in ("camera", "gimbal") if any(name in t and "valve" in t for t in texts)
        ]

    assert missing() == ["camera", "gimbal"] and not flight.truth.armed
    beat = mav.MAVLink_heartbeat_message(mav.MAV_TYPE_CAMERA, mav.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
    flight.bridge.step(encode(beat, 1, mav.MAV_COMP_ID_CAMERA), flight.truth.time_s)
    assert missing() == ["gimbal"]


def test_a_landing_far_below_the_take_off_does_not_creep_all_the_way():
    def valley(x, y):
        return BASE_M - 0.3 * np.clip(x, 0, 400)

    flight = flight_over(
        valley,
        altitude_m=60,
        stations=[place(420, 0, name="barn")],
        sites=[place(420, 200, name="far")],
    )
    flight.cruise(330)
    executive = flight.bridge._executive
    executive._enter(LandNow("a test"))
    began_s = flight.truth.time_s
    assert not flight.come_down().crashed
    assert flight.truth.time_s - began_s < 100  # 60 m at the touchdown's 0.5 m/s would take 120 s


@pytest.mark.parametrize(
    ("tall_m", "temperature", "said"), [(250, 0, "problem"), (60, 0, "note"), (250, 12, None)]
)
def test_check_says_how_far_a_barometer_can_be_out(tall_m, temperature, said):
    drone = SOLO | {"battery_wh": 300}
    mission = hills(
        ridge(300, tall_m, 250), drone=drone, sites=[place(600, 0, name="a")], stations=[]
    )
    flight = Flight(plan(mission, iterations=50))
    flight.sim.set_parameters({"EK3_SRC1_POSZ": 1, "BARO_GND_TEMP": temperature})
    findings = flight.until(lambda: flight.bridge.setup, 30).bridge.setup.findings
    kinds = ["note" if f.is_note else "problem" for f in findings if "barometer" in f.text]
    assert kinds == [said] * bool(said)
