"""The battery of a SITL in Gazebo, on made-up rotor readings."""

import pytest

from dronetour_ros.sitl.gazebo.battery import Pace, Pack, efforts


def readings(*speeds_by_tick):
    for tick, speeds in enumerate(speeds_by_tick, 1):
        for rotor, speed in enumerate(speeds):
            spin = {"angularVelocity": {"z": speed}} if speed else {}
            yield {"header": {"stamp": {"sec": str(tick)}}, "entityName": f"r{rotor}"} | spin


def test_the_effort_is_the_mean_cube_whichever_way_a_rotor_turns_and_none_at_rest():
    found = efforts(readings((0, 0.5), (100, -100), (200, -100), (0, 0)), hover_radps=100)
    assert list(found) == [(1, 0), (2, 1), (3, 4.5)]


def test_px4_is_told_the_current_and_a_charge_that_is_full_again_at_rest():
    pack = Pack(battery_wh=100, volts=12.5)
    pack.draw(250, 360)
    told = pack.for_px4()
    assert (told.current_battery, told.current_consumed, told.battery_remaining) == (2000, 2000, 75)
    assert pack.for_ardupilot(1).param_value == pytest.approx(-20 / 17)
    pack.draw(0, 1)
    told = pack.for_px4()
    assert (told.current_battery, told.current_consumed, told.battery_remaining) == (0, 2000, 100)


@pytest.mark.parametrize(("made", "said"), [(4.5, []), (1.5, ["1.5 times real time"])])
def test_a_speed_up_that_gazebo_cannot_make_is_named_once(made, said):
    pace = Pace(5)
    complaints = [text for s in range(200) if (text := pace.complaint(made * s, s))]
    assert len(complaints) == len(said) and all(map(str.__contains__, complaints, said))
