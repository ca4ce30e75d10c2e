"""Fly, record, fit, plan with the fitted drone, and fly again."""

import pytest

import dronetour_ros
from dronetour_ros.cli.main import main
from dronetour_ros.mission.loading import load_drone

from support.flights import Flight, mission_document, place, plan_along, yard


# ArduCopter sends no estimate of the wind, so its log holds none.
@pytest.mark.parametrize(("autopilot", "wind_mps"), [("ardupilot", 0), ("px4", 3)])
def test_the_second_flight_takes_what_the_fitted_drone_planned(tmp_path, autopilot, wind_mps):
    wind = {"speed_mps": wind_mps, "from_deg": 250}
    true = mission_document()["drone"] | {"battery_wh": 80}
    first = Flight(plan_along(yard(drone=true, wind=wind)), autopilot).wait(2)
    with first.bridge.recording(tmp_path) as log:
        first.wait(3).start().complete()
    # The fit is told what a data sheet says, and nothing of the power.
    known = ["--mass-kg", true["mass_kg"], "--battery-wh", 80, "--charge-w", 300]
    assert main(["fit", str(log), "-o", str(tmp_path / "fitted.yaml"), *map(str, known)]) == 0

    sites = [place(-200, 150, name="a", hover_s=10), place(-350, -100, name="b")]
    other = {"sites": sites, "altitude_m": 25, "wind": wind}
    fitted = load_drone(str(tmp_path / "fitted.yaml")).model_dump()
    plan = dronetour_ros.plan(yard(drone=fitted, **other), solver="nearest")
    second = Flight(plan, autopilot, world=yard(drone=true, **other))
    second.start().complete()
    assert second.sim.battery.drawn_wh == pytest.approx(plan.energy_wh, rel=0.03)
