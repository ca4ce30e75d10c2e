import random

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.importing.angles import position


@pytest.mark.parametrize(
    "text",
    [
        "-33.86",
        "−33,86",
        "33.86S",
        "s 33,86°",
        "33°51'36\"S",
        "33º 51′ 36″ S",
        "33°51'36''S",
        "S33 51.6",
        "-33:51:36",
        "33 deg 51' 36.00\" S",
    ],
)
def test_every_spelling_gives_the_same_latitude(text):
    assert position((text, 151), "here") == (pytest.approx(-33.86, abs=1e-9), 151)


def test_the_sign_holds_below_one_degree():
    assert position(("-0°30'", "0°15'W"), "here") == (-0.5, -0.25)


def test_degrees_minutes_and_seconds_come_back_as_written():
    rng = random.Random(1)
    for _ in range(200):
        d, m, s, side = (
            rng.randrange(180),
            rng.randrange(60),
            rng.randrange(600) / 10,
            rng.choice("EW"),
        )
        expected = (d + m / 60 + s / 3600) * (1 if side == "E" else -1)
        assert position((0, f"{d}°{m:02}'{s}\"{side}"), "")[1] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("pair", "cause"),
    [
        ((151.2, -33.8), "swapped"),
        (("11°E", "48°N"), "swapped"),
        ((5_300_000, 690_000), "UTM"),
        (("-33.8S", 151), "sign twice"),
        (("33°61'", 151), "below 60"),
        (("33.5°10'", 151), "only the last"),
        ((48, "11 O"), "not an angle"),  # east in German, west in Spanish
        (("48.123.456", 11), "not an angle"),
        ((float("nan"), 11), "not an angle"),
        ((True, 11), "not an angle"),
        ((48, None), "no longitude"),
    ],
)
def test_what_is_unclear_is_refused(pair, cause):
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        position(pair, "line 2")
