import math

import numpy as np
import pytest

from dronetour_ros.energy.live.supply import FlightWatch, Supply

UNKNOWN_A, UNKNOWN_SOC = float(np.float32(0.01)), float(np.float32(-0.01))


@pytest.mark.parametrize(
    "reading",
    [(15, UNKNOWN_A, UNKNOWN_SOC), (15, math.nan, math.nan), (0, -9, 80), (65.535, -9, -1)],
)
def test_unknown_is_not_zero(reading):
    supply = Supply(5)
    supply.put("", *reading, 0)
    assert (supply.watts(0), supply.soc(0)) == (None, None)


def test_packs_add_up_and_half_of_them_is_not_the_whole():
    supply = Supply(5)
    supply.put("", 15, -10, 0.8, 0)  # the same pack as id0
    supply.put("id1", 15, -12, 0.7, 0)
    supply.put("id2", 5, UNKNOWN_A, UNKNOWN_SOC, 0)  # only a voltmeter
    supply.put("id0", 15, -10, 0.8, 4)
    assert (supply.watts(4), supply.soc(4)) == (330, 0.7)
    assert (supply.watts(6), supply.soc(6)) == (None, None)
    supply.forget_silent(6)
    assert (supply.watts(6), supply.soc(6)) == (150, 0.8)


def test_a_short_dropout_in_a_hover_is_not_a_landing():
    watch, seen = FlightWatch(), []
    for second, share in enumerate([0.1, 1, 0, 0, 1, 0.1, 0.1, 0.1, 0.1]):
        watch.update(second, share, 0)
        seen.append(watch.flying)
    assert seen == [False, *[True] * 7, False]
