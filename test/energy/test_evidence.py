import numpy as np
import pytest

from dronetour_ros import InputError, plan
from dronetour_ros.energy.evidence import margin_for
from dronetour_ros.energy.fitting.validation import summary
from dronetour_ros.mission.drone import Evidence

from support.missions import at, mission
from support.replay import assert_flyable

FITTED = {"drone": "matrice100-physical", "wind": {"speed_mps": 2, "from_deg": 0}}


@pytest.mark.parametrize("flights", [3, 30])
def test_a_margin_covers_its_share_of_new_flights_however_few_it_rests_on(flights):
    covered = []
    for *seen, new in np.exp(np.random.default_rng(0).normal(-0.04, 0.03, (2000, flights + 1))):
        evidence = Evidence(flights=flights, speed_mps=(0, 0), as_flown=summary(seen))
        covered.append(new * (1 + margin_for(evidence, 0.95)) >= 1)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_confidence_adds_the_margin_to_the_plan():
    short = FITTED | {"sites": [at(0, 500, name="a")]}
    plain, careful = plan(mission(**short)), plan(mission(confidence=0.99, **short))
    assert_flyable(careful)
    margin = margin_for(plain.mission.drone.evidence, 0.99)
    assert careful.energy_wh == pytest.approx(plain.energy_wh * (1 + margin))
    assert f"{margin:.1%}" in careful.notes[0]


def test_confidence_needs_a_measured_error():
    with pytest.raises(InputError, match="confidence: needs a drone whose error"):
        mission(confidence=0.95)


def test_planning_outside_what_the_fit_saw_warns():
    assert plan(mission(**FITTED)).warnings == ()
    outside = FITTED | {"speed_mps": 3, "wind": {"speed_mps": [2, 8], "from_deg": 0}}
    speed, wind = plan(mission(sites=[at(0, 300, name="a")], **outside)).warnings
    assert "speed is 3 m/s" in speed
    assert "wind is 8 m/s" in wind
