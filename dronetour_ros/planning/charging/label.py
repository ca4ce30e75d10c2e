"""Labels: how early a drone can be somewhere, as a function of the charge that it has there.

A label is one straight piece of that function. The drone can be there at `time` with `low`
watt-hours. By having stayed longer at its last charger it can have up to `high`, for `slope`
seconds a watt-hour. How much to charge is thus decided at the next charger, not at this one.
Going on from a label's two ends alone loses nothing, because a charge curve is concave.
"""

from __future__ import annotations

from dronetour_ros.planning.core.charge_curve import curve_wh
from dronetour_ros.planning.core.jit import Floats, Ints, inline, routine
from dronetour_ros.planning.core.problem import SLACK_WH, Network
from dronetour_ros.planning.core.rules import is_pad

Label = tuple[float, float, float, float]  # time, low, high, slope
TIME, LOW, HIGH, SLOPE = range(4)
NO_CHARGE = -1e300  # in place of the charge on arrival, where nothing is charged
_TIE_S = 1e-7


@inline
def read(rows: Floats, index: int) -> Label:
    return rows[index, TIME], rows[index, LOW], rows[index, HIGH], rows[index, SLOPE]


@inline
def write(rows: Floats, index: int, label: Label) -> None:
    rows[index, TIME], rows[index, LOW], rows[index, HIGH], rows[index, SLOPE] = label


@inline
def time_at(label: Label, level_wh: float) -> float:
    return label[TIME] + label[SLOPE] * max(level_wh - label[LOW], 0.0)


@inline
def can_fly(label: Label, energy_wh: float) -> bool:
    return label[HIGH] >= energy_wh - SLACK_WH


@inline
def flown(label: Label, time_s: float, energy_wh: float) -> Label:
    """The label after a leg that it `can_fly`."""
    return (
        time_at(label, energy_wh) + time_s,
        max(label[LOW] - energy_wh, 0.0),
        max(label[HIGH] - energy_wh, 0.0),
        label[SLOPE],
    )


@inline
def dominates(first: Label, second: Label) -> bool:
    """Whether `first` offers every charge that `second` does, and no later."""
    return (
        first[HIGH] >= second[HIGH] - SLACK_WH
        and time_at(first, second[LOW]) <= second[TIME] + _TIE_S
        and time_at(first, second[HIGH]) <= time_at(second, second[HIGH]) + _TIE_S
    )


@inline
def within(
    label: Label, latest_s: float, opens_s: float, closes_s: float
) -> tuple[Label, float, float, float]:
    """The label held to a window, the latest that it can then be there, and how it misses it.

    It waits by staying longer on its last pad, where it charges meanwhile. Earlier windows allow
    that until `latest_s`. The misses are the wait that is left for the air, and the lateness.
    """
    time_s, low_wh, high_wh, slope = label
    early_s = max(opens_s - latest_s, 0.0)
    if time_s < opens_s:
        if slope > 0:
            low_wh = min(low_wh + max(min(opens_s, latest_s) - time_s, 0.0) / slope, high_wh)
        time_s = opens_s
    latest_s = max(min(latest_s, closes_s), time_s)
    if slope > 0:
        high_wh = min(high_wh, low_wh + (latest_s - time_s) / slope)
    return (time_s, low_wh, high_wh, slope), latest_s, early_s, max(time_s - closes_s, 0.0)


@inline
def charged(
    network: Network, charger: int, price: float, time_s: float, level_wh: float, piece: int
) -> Label:
    """The label for one piece of the charge curve, after arriving with `level_wh`.

    Its `high` is negative where the piece adds nothing. `price` scales the time it seems to take.
    """
    top_wh = network.curve_wh[piece + 1]
    if network.swap_s[charger] >= 0:
        last = top_wh == network.usable_wh
        return time_s + price * network.swap_s[charger], top_wh, top_wh if last else -1.0, 0.0
    from_wh = max(level_wh, network.curve_wh[piece])
    rate = price * network.s_per_wh[charger]
    return (
        time_s + rate * curve_wh(network, level_wh, from_wh),
        from_wh,
        top_wh if top_wh >= from_wh else -1.0,
        rate * network.curve_slowdown[piece],
    )


@routine
def to_amounts(
    network: Network, nodes: Ints, levels_wh: Floats, count: int, extra_wh: float, end_wh: float
) -> None:
    """Turn each stop's charge on arrival, or NO_CHARGE, into the amount charged there."""
    needed_wh = end_wh
    for stop in range(count - 1, -1, -1):
        arrival_wh = levels_wh[stop]
        levels_wh[stop] = 0.0
        if arrival_wh != NO_CHARGE:
            levels_wh[stop] = max(needed_wh - arrival_wh, 0.0)
            needed_wh = arrival_wh
        if stop > 0:
            needed_wh += network.energy_wh[nodes[stop - 1], nodes[stop]]
            if is_pad(network, nodes[stop]):
                needed_wh += extra_wh
