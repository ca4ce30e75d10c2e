from dronetour_ros.environment.wind import wind_in_force
from dronetour_ros.mission.model import Wind


def test_a_measured_wind_replaces_the_planned_one_only_when_it_is_outside_it():
    planned = Wind(speed_mps=(2, 5), from_deg=(350, 20))
    assert wind_in_force(planned, (0.0, -6.0)) == wind_in_force(planned, None) == planned
    assert wind_in_force(planned, (0.0, -8.0)).middle == (8, 0)
    assert wind_in_force(planned, (4.0, 0.0)).middle == (4, 270)
