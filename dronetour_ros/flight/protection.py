"""Storing the fence and the rally points, and looking over the autopilot's set-up.

No parameter is ever written: what is amiss becomes a notice.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Mapping, Sequence

from dronetour_ros.flight import fences
from dronetour_ros.flight.asking import Ask, RefusedError
from dronetour_ros.flight.autopilots import PX4, Autopilot
from dronetour_ros.flight.exchanges import Exchanges
from dronetour_ros.flight.items import LEVEL_WITHIN_M, SLOW_BELOW_M
from dronetour_ros.flight.settings import Settings
from dronetour_ros.flight.transfer import FENCE, NAMES, RALLY, Transfer
from dronetour_ros.flight.wire import Message
from dronetour_ros.mission.model import Mission

Notices = Generator[Ask, Message, list[str]]

_POLYGON_FENCES = 4  # the bit of FENCE_TYPE
_TIGHT_CLEARANCE_M = 3.0


def protect(exchanges: Exchanges, mission: Mission, settings: Settings) -> Notices:
    autopilot, notices = exchanges.autopilot, []
    fenced = settings.fence and bool(mission.no_fly)
    if autopilot.old_protocol:
        if fenced:
            notices.append("the Solo takes no exclusion fence: only the route avoids the zones")
        if settings.precision_landing:
            notices.append("the Solo has no precision landing: it lands by GPS")
        return [*notices, *_landing_notices(autopilot, mission, {})]
    if settings.fence:
        notices += yield from _store(exchanges, FENCE, fences.fence_shapes(mission))
    if settings.rally_points:
        notices += yield from _store(exchanges, RALLY, fences.rally_shapes(mission))
    if fenced and mission.clearance_m < _TIGHT_CLEARANCE_M:
        notices.append("clearance_m is so small that the route itself may trip the fence")
    look = _look_over_px4 if isinstance(autopilot, PX4) else _look_over_arducopter
    return notices + (yield from look(exchanges, mission, settings))


def _store(exchanges: Exchanges, kind: int, wanted: Sequence[fences.Shape]) -> Notices:
    transfer, name = Transfer(exchanges.autopilot, exchanges.target, kind), NAMES[kind]
    try:
        stored = yield from transfer.fetch()
    except RefusedError as error:
        return [f"nothing was added to the {name}: {error}"] if wanted else []
    items, dropped = fences.merged(stored, wanted)
    if fences.is_same(items, stored):
        return []
    changed = f"the autopilot did not keep the {name} as sent"
    try:
        yield from transfer.store(
            items, lambda now: None if fences.is_same(items, now) else changed
        )
    except RefusedError as error:
        counts = f"{len(items)} items in place of {len(stored)}"
        return [f"the {name} could not be stored ({counts}): {error}. See what the autopilot has"]
    return [f"removed from the {name}: {dropped} left by an earlier mission"] if dropped else []


def _look_over_arducopter(exchanges: Exchanges, mission: Mission, settings: Settings) -> Notices:
    fenced = settings.fence and bool(mission.no_fly)
    names = ["FENCE_ENABLE", "FENCE_TYPE", "FENCE_ACTION"] * fenced
    names += ["PLND_ENABLED"] * settings.precision_landing
    names += ["LAND_ALT_LOW"] * (_rise_m(mission) > LEVEL_WITHIN_M)
    values = yield from exchanges.read_parameters(names)
    notices = list(_landing_notices(exchanges.autopilot, mission, values))
    if fenced:
        is_on = {
            "FENCE_ENABLE": bool(values.get("FENCE_ENABLE")),
            "FENCE_TYPE": bool(int(values.get("FENCE_TYPE", 0)) & _POLYGON_FENCES),
            "FENCE_ACTION": bool(values.get("FENCE_ACTION")),
        }
        if off := [_shown(name, values) for name, on in is_on.items() if not on]:
            notices.append(
                f"the fence is not enabled ({', '.join(off)}). It takes FENCE_ENABLE 1, "
                "a FENCE_ACTION above 0, and polygons (4) in FENCE_TYPE, whose circle (2) would "
                "also keep the drone within FENCE_RADIUS of each take-off"
            )
    if settings.precision_landing and not values.get("PLND_ENABLED"):
        shown = _shown("PLND_ENABLED", values)
        notices.append(f"precision landing is not enabled ({shown}): it lands by GPS")
    return notices


def _look_over_px4(exchanges: Exchanges, mission: Mission, settings: Settings) -> Notices:
    fenced = settings.fence and bool(mission.no_fly)
    counts = not settings.smart_battery and any(p.charges and not p.swap_s for p in mission.pads)
    values = yield from exchanges.read_parameters(
        ["GF_ACTION"] * fenced + ["BAT1_CAPACITY"] * counts
    )
    notices = list(_landing_notices(exchanges.autopilot, mission, values))
    if fenced and values.get("GF_ACTION", 0) < 2:  # 1 only warns
        shown = _shown("GF_ACTION", values)
        notices.append(f"the fence is not enabled ({shown}). It takes a GF_ACTION of 2 or more")
    if values.get("BAT1_CAPACITY", 0) > 0:
        notices.append(
            "PX4's battery count will not see a recharge, so a later sortie may meet its failsafe "
            "or a refusal to arm. Set BAT1_CAPACITY to -1"
        )
    return notices


def _landing_notices(
    autopilot: Autopilot, mission: Mission, values: Mapping[str, float]
) -> Iterator[str]:
    rise_m, slow_m = _rise_m(mission), values.get("LAND_ALT_LOW", 100 * SLOW_BELOW_M) / 100
    is_px4 = isinstance(autopilot, PX4)
    # PX4 is down to its touchdown speed only at half that height.
    if rise_m > (slow_m / 2 if is_px4 else slow_m) - LEVEL_WITHIN_M:
        names = "MPC_LAND_ALT1 and MPC_LAND_ALT2" if is_px4 else "LAND_ALT_LOW"
        mend = "" if autopilot.old_protocol else f", or raise {names}"
        yield (
            f"the pads differ by {rise_m:.0f} m in height, and a landing slows down by its height "
            f"above the take-off: it may meet a higher pad at full speed. Fit a rangefinder{mend}"
        )


def _rise_m(mission: Mission) -> float:
    heights_m = [mission.height_m(pad) for pad in mission.pads]
    return max(heights_m) - min(heights_m)


def _shown(name: str, values: Mapping[str, float]) -> str:
    return f"{name} is {values[name]:g}" if name in values else f"{name} is unknown"
