import pytest

from dronetour_ros.io.key_advice import key_advice
from dronetour_ros.mission.drone import Drone
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.places import Site, Zone

MISSION, SITE, ZONE, DRONE = ([*each.model_fields] for each in (Mission, Site, Zone, Drone))
WIND = ["speed_mps", "from_deg"]


@pytest.mark.parametrize(
    ("known", "keys"),
    [
        (MISSION, "wind_speed_mps max_dod stop_time rtl_altitude_m min_voltage reserve_min"),
        (SITE, "lon_west lon_w latitude_e7 gimbal_yaw_deg no_photo altitude_abs_m hover_m"),
        (ZONE, "bottom_m top_amsl_m floor_fl diameter_m"),
        (DRONE, "battery_mah empty_mass_kg discharge_w landing_mps min_speed_mps"),
        (WIND, "toDeg direction_deg speed_bft"),
    ],
)
def test_no_key_of_another_meaning_is_suggested(known, keys):
    assert [key for key in keys.split() if "Did you mean" in key_advice(key, "9", known)] == []


@pytest.mark.parametrize(
    ("known", "key", "advice"),
    [
        (MISSION, "altitudeFt", "90 ft is 27.4"),
        (MISSION, "speed (km/h)", "90 kmh is 25"),
        (MISSION, "confidence_%", "90 pct is 0.9"),
        (MISSION, "max_altitude_m", "'ceiling_m'"),
        (MISSION, "cleerance_m", "'clearance_m'"),
        (DRONE, "ascent_mps", "'climb_mps'"),
        (WIND, "blowing_to_deg", "towards 90 is from 270"),
    ],
)
def test_the_same_key_in_other_words_is_found_and_converted(known, key, advice):
    assert advice in key_advice(key, "90", known)
