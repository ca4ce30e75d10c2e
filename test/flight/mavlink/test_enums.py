from pymavlink.dialects.v20 import ardupilotmega

from dronetour_ros.flight.mavlink import enums


def test_our_values_are_those_of_pymavlink():
    ours = {name: value for name, value in vars(enums).items() if name.isupper()}
    assert ours and ours == {name: getattr(ardupilotmega, name) for name in ours}
