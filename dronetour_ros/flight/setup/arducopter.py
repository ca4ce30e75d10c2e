"""The rules for ArduCopter's parameters, and for the Solo's."""

from __future__ import annotations

import math
from collections.abc import Mapping

from dronetour_ros.flight.mavlink.codec import OUR_SYSTEM
from dronetour_ros.flight.mavlink.mission_items import SLOW_BELOW_M
from dronetour_ros.flight.setup.findings import (
    Case,
    Finding,
    Findings,
    landing_height,
    mission_items,
    too_many,
)
from dronetour_ros.mission.spots import holding_spots

# By the name of 4.3: that of 4.7, and how many of the old units make one of the new.
RENAMED = {
    "SYSID_MYGCS": ("MAV_GCS_SYSID", 1),
    "LAND_ALT_LOW": ("LAND_ALT_LOW_M", 100),
    "RTL_ALT": ("RTL_ALT_M", 100),
    "WPNAV_SPEED_UP": ("WP_SPD_UP", 100),
    "WPNAV_SPEED_DN": ("WP_SPD_DN", 100),
}
_NAMES = (
    *("SYSID_MYGCS", "FS_GCS_ENABLE", "FS_OPTIONS", "RC_OPTIONS", "LAND_ALT_LOW", "OA_TYPE"),
    *("FENCE_ENABLE", "FENCE_TYPE", "FENCE_ACTION", "FENCE_RADIUS", "FENCE_ALT_MAX"),
    *("FENCE_TOTAL", "RALLY_LIMIT_KM", "PLND_ENABLED", "PLND_TYPE", "PLND_STRICT"),
)
_OF_A_BATTERY = (
    *("MONITOR", "CAPACITY", "FS_LOW_ACT", "FS_CRT_ACT", "FS_VOLTSRC", "CRT_MAH", "CRT_VOLT"),
)
_CEILING, _CIRCLE, _SHAPES = 1, 2, 4  # of FENCE_TYPE
_ON_IN_AUTO, _ON_LANDING = 2, 8  # of FS_OPTIONS
_THROTTLE_DOWN = 32  # of RC_OPTIONS
_LAND, _ROUND_FENCES = 1, (2, 3)
_NO_CURRENT = (0, 3)  # of BATT_MONITOR
_FENCE_MARGIN_M = 10.0
_ITEMS, _FENCE_BYTES, _RALLY_POINTS = 650, 560, 46


def names(packs: tuple[int, ...]) -> list[str]:
    each = (*_OF_A_BATTERY, "LOW_VOLT", "LOW_MAH")
    return [*_NAMES, *(_prefix(pack) + name for pack in packs for name in each)]


def rules(case: Case) -> Findings:
    for pack in case.packs:
        yield from (found := list(_battery(case, _prefix(pack))))
        mend = {name: value for finding in found for name, value in finding.mend.items()}
        yield from _thresholds_in_order(case, _prefix(pack), mend)
        yield from _arming_for_a_hop(case, _prefix(pack), mend)
    yield from _link(case)
    yield from _fence(case)
    yield from _returns(case)
    yield from _landing(case)
    if case.bits("RC_OPTIONS") & _THROTTLE_DOWN:
        yield Finding(
            "it arms only with the throttle stick down, and would drop if a pilot took over like "
            f"that ({case.shown('RC_OPTIONS')})",
            {"RC_OPTIONS": case.bits("RC_OPTIONS") & ~_THROTTLE_DOWN},
        )
    zones = case.mission.fences if case.settings.fence else ()
    size = 4 + sum(13 if zone.radius_m else 2 + 8 * len(zone.points) for zone in zones)
    yield from too_many("in mission items, the longest sortie", mission_items(case), _ITEMS)
    yield from too_many("in bytes, the fence", size, _FENCE_BYTES)
    rally = len(case.mission.pads) * case.settings.rally_points
    yield from too_many("in rally points, the list of pads", rally, _RALLY_POINTS)


def solo_rules(case: Case) -> Findings:
    yield Finding(
        "the Solo's battery failsafe cannot land it during a sortie: without the link, nothing "
        "saves it from a battery that runs out",
        is_note=True,
    )
    if case.fenced:
        text = "the Solo takes no exclusion fence, nor a geofence: only the route keeps to them"
        yield Finding(text, is_note=True, in_flight=True)
    if case.settings.precision_landing:
        text = "the Solo has no precision landing: it lands by GPS"
        yield Finding(text, is_note=True, in_flight=True)
    yield from landing_height(case, SLOW_BELOW_M, {})
    yield from too_many("in mission items, the longest sortie", mission_items(case), _ITEMS)


def _prefix(pack: int) -> str:
    return f"BATT{pack + 1:X}_" if pack else "BATT_"


def _battery(case: Case, prefix: str) -> Findings:
    values = case.values
    monitor, capacity, low, critical, source, mah, volts = (prefix + n for n in _OF_A_BATTERY)
    if values.get(monitor, 0) in _NO_CURRENT:
        yield Finding(f"no current is measured ({case.shown(monitor)}). Fit a current sensor")
    if values.get(low) != 0:
        yield Finding(
            "the low-battery failsafe would take the drone from the guard, and may head for a pad "
            f"that it cannot reach ({case.shown(low)})",
            {low: 0},
        )
    if values.get(critical) != _LAND:
        yield Finding(
            f"nothing lands it when the battery runs out unwatched ({case.shown(critical)})",
            {critical: _LAND},
        )
    needs = f"a landing from {case.height_m:.0f} m takes {case.landing_soc:.0%} of the battery"
    share = values.get(mah, 0) / max(values.get(capacity, 0), 1)
    most = case.highest_critical_soc + 0.01
    if not case.landing_soc < share <= most:
        when = "too late" if share <= case.landing_soc else "during a sortie that goes to plan"
        mend = {mah: round(case.critical_soc * values[capacity])} if capacity in values else {}
        yield Finding(f"by its count it would land {when}: {needs} ({case.shown(mah)})", mend)
    if case.pack and (cell_v := case.critical_cell_v):
        set_v = values.get(volts, 0) / case.pack.cells
        if not (values.get(source) == 1 and cell_v - 0.05 < set_v < float(case.pack.cell_v(most))):
            yield Finding(
                f"its voltage failsafe does not suit {case.pack.cells} cells, so a battery that "
                f"holds less than it is said to goes unnoticed ({case.shown(volts, source)})",
                {volts: round(cell_v * case.pack.cells, 2), source: 1},
            )


def _arming_for_a_hop(case: Case, prefix: str, mend: Mapping[str, float]) -> Findings:
    """A drone that had to land beside its pad takes off again with little more than the floor."""
    mission, values = case.mission, case.values
    if not holding_spots(mission):
        return
    floors = {"MAH": mission.min_soc * values.get(f"{prefix}CAPACITY", 0)}
    if case.pack:
        floors["VOLT"] = float(case.pack.cell_v(mission.min_soc / 2)) * case.pack.cells
    for unit, floor in floors.items():
        low, critical = f"{prefix}LOW_{unit}", f"{prefix}CRT_{unit}"
        if values.get(low, 0) > max(floor, mend.get(critical, values.get(critical, 0))):
            yield Finding(
                f"it would refuse to arm for the hop from beside a taken pad ({case.shown(low)})",
                {low: 0},
            )


def _thresholds_in_order(case: Case, prefix: str, mend: Mapping[str, float]) -> Findings:
    for unit, above in (("VOLT", 1.01), ("MAH", 1.2)):
        low, critical = f"{prefix}LOW_{unit}", f"{prefix}CRT_{unit}"
        threshold = mend.get(critical, case.values.get(critical, 0))
        if 0 < case.values.get(low, 0) <= threshold:
            mended = 0 if holding_spots(case.mission) else above * threshold  # see the hop's rule
            yield Finding(
                f"it will not arm unless {low} is above a {critical} of {threshold:g} "
                f"({case.shown(low)})",
                {low: round(mended, 2 if unit == "VOLT" else 0)},
            )


def _link(case: Case) -> Findings:
    values, options = case.values, case.bits("FS_OPTIONS")
    watches_us = values.get("SYSID_MYGCS") == OUR_SYSTEM
    if case.settings.onboard and watches_us:
        yield Finding(
            "its link failsafe watches the bridge on board, and not the pilot's station "
            f"({case.shown('SYSID_MYGCS')})",
            {"SYSID_MYGCS": 255},
        )
    if not case.settings.onboard and not (watches_us and values.get("FS_GCS_ENABLE")):
        yield Finding(
            "no failsafe watches the link to the bridge, so a drone that has been stopped in the "
            f"air would stay there ({case.shown('FS_GCS_ENABLE', 'SYSID_MYGCS')})",
            {"FS_GCS_ENABLE": values.get("FS_GCS_ENABLE") or 1, "SYSID_MYGCS": OUR_SYSTEM},
        )
    if options & (_ON_IN_AUTO | _ON_LANDING) != _ON_IN_AUTO | _ON_LANDING:
        yield Finding(
            "a failsafe would break off a landing, or a sortie that ends on a pad anyway "
            f"({case.shown('FS_OPTIONS')})",
            {"FS_OPTIONS": options | _ON_IN_AUTO | _ON_LANDING},
        )


def _fence(case: Case) -> Findings:
    values, kinds = case.values, case.bits("FENCE_TYPE")
    enabled = bool(values.get("FENCE_ENABLE"))
    if not (enabled or case.fenced):
        return
    too_small = kinds & _CIRCLE and case.from_home_m + _FENCE_MARGIN_M > values.get(
        "FENCE_RADIUS", 0
    )
    mended = (kinds & ~_CIRCLE if too_small else kinds) | _SHAPES * case.fenced
    if not (mended & ~_SHAPES or case.fenced or values.get("FENCE_TOTAL")):
        mended |= _CEILING
    if case.fenced and not (enabled and kinds & _SHAPES and values.get("FENCE_ACTION")):
        yield Finding(
            "the fence is not enabled "
            f"({case.shown('FENCE_ENABLE', 'FENCE_TYPE', 'FENCE_ACTION')})",
            {
                "FENCE_ENABLE": 1,
                "FENCE_TYPE": mended,
                "FENCE_ACTION": values.get("FENCE_ACTION") or 1,
            },
            in_flight=True,
        )
    if too_small:
        yield Finding(
            f"a sortie goes {case.from_home_m:.0f} m from its take-off, beyond the fence's circle "
            f"({case.shown('FENCE_RADIUS', 'FENCE_TYPE')})",
            {"FENCE_TYPE": mended},
        )
    elif enabled and mended & ~kinds & _CEILING:
        yield Finding(
            f"it will not arm with a fence that has no shapes ({case.shown('FENCE_TYPE')})",
            {"FENCE_TYPE": mended},
        )
    if mended & _CEILING and case.above_home_m + 3 > values.get("FENCE_ALT_MAX", 0):
        yield Finding(
            f"a sortie flies {case.above_home_m:.0f} m above a pad, at or over the fence's ceiling "
            f"({case.shown('FENCE_ALT_MAX')})",
            {"FENCE_ALT_MAX": math.ceil(case.above_home_m + _FENCE_MARGIN_M)},
        )


def _returns(case: Case) -> Findings:
    limit_m = 1000 * case.values.get("RALLY_LIMIT_KM", 0)
    if case.settings.rally_points and case.mission.stations and 0 < limit_m < case.from_a_pad_m:
        blind = ", whatever ground lies between" * bool(case.mission.terrain)
        yield Finding(
            f"the nearest pad can be {case.from_a_pad_m:.0f} m away, and a return would then make "
            f"for home{blind} ({case.shown('RALLY_LIMIT_KM')})",
            {"RALLY_LIMIT_KM": 0},
            in_flight=bool(blind),
        )
    if case.returns_through_a_zone and not (
        case.fenced and case.values.get("OA_TYPE") in _ROUND_FENCES
    ):
        yield Finding(
            f"a return would fly straight through {case.a_fence} ({case.shown('OA_TYPE')})",
            {"OA_TYPE": _ROUND_FENCES[0]} if case.fenced else {},
            is_note=not case.fenced,
        )


def _landing(case: Case) -> Findings:
    values = case.values
    if case.settings.precision_landing and not (
        values.get("PLND_ENABLED") and values.get("PLND_TYPE")
    ):
        yield Finding(
            f"precision landing is not enabled ({case.shown('PLND_ENABLED', 'PLND_TYPE')}): it "
            "lands by GPS. PLND_TYPE must name your sensor",
            {"PLND_ENABLED": 1},
            in_flight=True,
        )
    if values.get("PLND_ENABLED") and values.get("PLND_STRICT") == 2:
        yield Finding(
            f"without its landing target it would hover until empty ({case.shown('PLND_STRICT')})",
            {"PLND_STRICT": 1},
        )
    slow_m = values.get("LAND_ALT_LOW", 100 * SLOW_BELOW_M) / 100
    yield from landing_height(case, slow_m, {"LAND_ALT_LOW": 100 * math.ceil(case.rise_m + 5)})
