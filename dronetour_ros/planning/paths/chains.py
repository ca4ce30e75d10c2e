"""The costs of chains of ways."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from dronetour_ros.planning.core.jit import Floats, Ints, kernel

Flags = NDArray[np.bool_]


@kernel
def add_up(
    previous: NDArray[np.int32],
    time_s: Floats,
    energy_wh: Floats,
    chained: Flags,
    totals: Floats,
    waiting: Ints,
) -> None:
    """Along each origin's tree of chains. A pair that is not `chained` keeps its own cost."""
    for origin in range(len(previous)):
        total_s, total_wh = totals[0, origin], totals[1, origin]
        total_s[:] = np.nan
        total_s[origin] = total_wh[origin] = 0.0
        for target in range(len(previous)):
            count, place = 0, target
            while np.isnan(total_s[place]):
                if not chained[origin, place] or previous[origin, place] < 0:
                    total_s[place], total_wh[place] = (
                        time_s[origin, place],
                        energy_wh[origin, place],
                    )
                else:
                    waiting[count], count, place = place, count + 1, previous[origin, place]
            for step in range(count - 1, -1, -1):
                before, place = place, waiting[step]
                total_s[place] = total_s[before] + time_s[before, place]
                total_wh[place] = total_wh[before] + energy_wh[before, place]
