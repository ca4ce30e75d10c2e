"""One drone in the air, and what it hears of another that holds a pad."""

from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.flight.fleet.pad_reservations import PadBoard

from support.flights import Flight, place, plan_along, yard


def test_a_drone_turns_away_from_a_pad_that_another_has_taken():
    flight = Flight().cruise(30)
    flight.bridge.hear_peer(Progress(drone="drone2", phase=Phase.CHARGING, message="", pad="barn"))
    flight.until(lambda: not flight.truth.armed)
    assert flight.truth.pad == "base"
    assert flight.closest_m(240, 0) > 100


def test_a_diversion_passes_over_the_nearest_pad_when_another_drone_holds_it():
    stations = [place(240, 0, name="barn"), place(60, 40, name="shed")]
    flight = Flight(plan_along(yard(stations=stations))).cruise(50)
    flight.bridge.hear_planner(PadBoard(holders={"shed": ("drone2",)}))
    assert flight.bridge.abort().success
    flight.finish()
    assert flight.truth.pad == "base"
