"""How long a charge takes, and how far one gets in a given time."""

from __future__ import annotations

from dronetour_ros.planning.core.jit import inline
from dronetour_ros.planning.core.problem import Network

MIN_CHARGE_WH = 1e-7  # less is rounding


@inline
def curve_wh(network: Network, from_wh: float, to_wh: float) -> float:
    """The energy that would take as long at full power as this charge does on the curve."""
    total = 0.0
    for piece in range(len(network.curve_slowdown)):
        span = min(to_wh, network.curve_wh[piece + 1]) - max(from_wh, network.curve_wh[piece])
        total += max(span, 0.0) * network.curve_slowdown[piece]
    return total


@inline
def charging_s(network: Network, charger: int, from_wh: float, to_wh: float) -> float:
    if to_wh - from_wh <= MIN_CHARGE_WH:
        return 0.0
    if network.swap_s[charger] >= 0:
        return network.swap_s[charger]
    return network.s_per_wh[charger] * curve_wh(network, from_wh, to_wh)


@inline
def level_after_wh(network: Network, charger: int, level_wh: float, time_s: float) -> float:
    if network.swap_s[charger] >= 0:
        return network.usable_wh if time_s >= network.swap_s[charger] else level_wh
    for piece in range(len(network.curve_slowdown)):
        s_per_wh = network.s_per_wh[charger] * network.curve_slowdown[piece]
        added_wh = max(min(network.curve_wh[piece + 1] - level_wh, time_s / s_per_wh), 0.0)
        level_wh, time_s = level_wh + added_wh, time_s - added_wh * s_per_wh
    return level_wh
