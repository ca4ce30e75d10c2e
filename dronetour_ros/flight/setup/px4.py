"""The rules for PX4's parameters."""

from __future__ import annotations

import math

from dronetour_ros.flight.setup.findings import (
    Case,
    Finding,
    Findings,
    landing_height,
    mission_items,
    too_many,
)

# By today's name: that of 1.10, and how many of today's units make one of those.
RENAMED = {
    "BAT1_CAPACITY": ("BAT_CAPACITY", 1),
    "BAT1_V_EMPTY": ("BAT_V_EMPTY", 1),
    "BAT1_V_CHARGED": ("BAT_V_CHARGED", 1),
}
_NAMES = (
    *("COM_LOW_BAT_ACT", "BAT_LOW_THR", "BAT_CRIT_THR", "COM_FLTT_LOW_ACT", *RENAMED),
    *("NAV_DLL_ACT", "GF_ACTION", "GF_MAX_HOR_DIST", "GF_MAX_VER_DIST", "RTL_TYPE"),
    *("MIS_DIST_WPS", "COM_DISARM_LAND", "MPC_LAND_ALT2"),
)
_LAND_AT_CRITICAL = 2
_WARN, _HOLD, _RETURN = 1, 2, 3  # of GF_ACTION
_LINK_ACTIONS = {1: "hover until the battery runs out", 3: "land wherever it is"}
_THRESHOLDS = 0.07, 0.25  # PX4's default, and the most that it takes
_MARGIN_M = 10.0
_ITEMS, _FENCE_ITEMS, _RALLY_POINTS = 500, 64, 32


def names(packs: tuple[int, ...]) -> list[str]:
    return list(_NAMES)


def rules(case: Case) -> Findings:
    yield from _battery(case)
    yield from _link(case)
    yield from _fence(case)
    values = case.values
    if case.returns_through_a_zone:
        text = f"a return would fly straight through {case.a_fence}, and PX4 cannot go round one"
        yield Finding(text, is_note=True)
    if (
        case.settings.rally_points
        and case.mission.stations
        and values.get("RTL_TYPE", 0) not in (0, 3)
    ):
        text = f"a return would not make for the nearest pad ({case.shown('RTL_TYPE')})"
        yield Finding(text, {"RTL_TYPE": 0})
    if 0 < values.get("MIS_DIST_WPS", 0) < case.longest_leg_m:
        text = f"it would reject a leg of {case.longest_leg_m:.0f} m ({case.shown('MIS_DIST_WPS')})"
        yield Finding(text, {"MIS_DIST_WPS": 0})
    if values.get("COM_DISARM_LAND", 1) <= 0:
        text = f"it stays armed on a pad ({case.shown('COM_DISARM_LAND')})"
        yield Finding(text, {"COM_DISARM_LAND": 2})
    slow_m = math.ceil(case.rise_m + 5)
    mend = {"MPC_LAND_ALT1": slow_m + 5, "MPC_LAND_ALT2": slow_m}
    yield from landing_height(case, values.get("MPC_LAND_ALT2", 5.0), mend)
    corners = sum(len(zone.points) for zone in case.mission.fences) * case.settings.fence
    yield from too_many("in mission items, the longest sortie", mission_items(case), _ITEMS)
    yield from too_many("in items, the fence", corners, _FENCE_ITEMS)
    rally = len(case.mission.pads) * case.settings.rally_points
    yield from too_many("in rally points, the list of pads", rally, _RALLY_POINTS)


def _battery(case: Case) -> Findings:
    values, settings = case.values, case.settings
    if values.get("COM_LOW_BAT_ACT") != _LAND_AT_CRITICAL:
        does = (
            "may head for a pad that it cannot reach"
            if values.get("COM_LOW_BAT_ACT")
            else "flies on"
        )
        yield Finding(
            f"on a spent battery it {does}, and should land ({case.shown('COM_LOW_BAT_ACT')})",
            {"COM_LOW_BAT_ACT": _LAND_AT_CRITICAL},
        )
    share, cell_v = case.critical_soc, case.critical_cell_v
    if cell_v and not settings.smart_battery:  # its percentage is a straight line in voltage
        empty_v, full_v = values.get("BAT1_V_EMPTY", 3.6), values.get("BAT1_V_CHARGED", 4.05)
        share = (cell_v - empty_v) / max(full_v - empty_v, 0.01)
    share = round(min(max(share, _THRESHOLDS[0]), _THRESHOLDS[1]), 2)
    if not share - 0.02 <= values.get("BAT_CRIT_THR", 0) <= max(share, case.mission.min_soc) + 1e-6:
        when = "too late" if values.get("BAT_CRIT_THR", 0) < share else "above min_soc"
        low = round(max(values.get("BAT_LOW_THR", 0), share + 0.05), 2)
        yield Finding(
            f"its battery failsafe would land {when}: a landing from {case.height_m:.0f} m takes "
            f"{case.landing_soc:.0%} of the battery ({case.shown('BAT_CRIT_THR')})",
            {"BAT_CRIT_THR": share, "BAT_LOW_THR": low},
        )
    if values.get("COM_FLTT_LOW_ACT", 0) > _WARN:
        yield Finding(
            "it would return by its own guess of the flight time left, which knows no station "
            f"({case.shown('COM_FLTT_LOW_ACT')})",
            {"COM_FLTT_LOW_ACT": _WARN},
        )
    charges = any(pad.charges and not pad.swap_s for pad in case.mission.pads)
    if charges and not settings.smart_battery and values.get("BAT1_CAPACITY", 0) > 0:
        yield Finding(
            "PX4's battery count will not see a recharge, so a later sortie may meet its failsafe "
            "or a refusal to arm. Set BAT1_CAPACITY to -1",
            {"BAT1_CAPACITY": -1},
            in_flight=True,
        )


def _link(case: Case) -> Findings:
    action = case.values.get("NAV_DLL_ACT", 0)
    whose = "the pilot's station" if case.settings.onboard else "every station, the bridge too"
    if action not in (0, 2):
        does = _LINK_ACTIONS.get(int(action), "stop its motors")
        yield Finding(
            f"on losing {whose}, it would {does} ({case.shown('NAV_DLL_ACT')})", {"NAV_DLL_ACT": 0}
        )
    elif action and case.returns_through_a_zone:
        yield Finding(
            f"on losing {whose}, it would leave a sortie that avoids the zones for a return that "
            f"does not ({case.shown('NAV_DLL_ACT')})",
            {"NAV_DLL_ACT": 0},
        )
    elif action and not case.settings.onboard:
        text = "the bridge counts as a ground station, and hides the loss of the pilot's"
        yield Finding(f"{text}. If it flies on the vehicle, set onboard", is_note=True)


def _fence(case: Case) -> Findings:
    values = case.values
    if case.fenced and values.get("GF_ACTION", 0) < _HOLD:
        text = f"the fence is not enabled ({case.shown('GF_ACTION')})"
        yield Finding(text, {"GF_ACTION": _RETURN}, in_flight=True)
    for name, reach_m, where in (
        ("GF_MAX_HOR_DIST", case.from_home_m, "from"),
        ("GF_MAX_VER_DIST", case.above_home_m, "above"),
    ):
        if values.get("GF_ACTION", 0) > _WARN and 0 < values.get(name, 0) < reach_m + 3:
            yield Finding(
                f"a sortie goes {reach_m:.0f} m {where} its take-off, beyond the fence "
                f"({case.shown(name)})",
                {name: math.ceil(reach_m + _MARGIN_M)},
            )
