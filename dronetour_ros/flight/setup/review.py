"""The review of one vehicle's set-up, and the parameter file that would mend it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.sortie import Sortie
from dronetour_ros.flight.core.vehicle_state import Parameter, VehicleState
from dronetour_ros.flight.estimation.voltage import pack_of
from dronetour_ros.flight.setup import arducopter, px4, tasks
from dronetour_ros.flight.setup.findings import Case, Finding
from dronetour_ros.mission.model import Mission

_TIGHT_CLEARANCE_M = 3.0
_REAL32 = 9  # of MAV_PARAM_TYPE


@dataclass(frozen=True)
class Review:
    """What is amiss in an autopilot's parameters, under the names that this vehicle has."""

    findings: tuple[Finding, ...]
    parameters: Mapping[str, Parameter]

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(finding.text for finding in self.findings if not finding.is_note)

    @property
    def warnings(self) -> list[str]:
        return [finding.text for finding in self.findings if finding.in_flight]

    @property
    def mend(self) -> dict[str, float]:
        return {name: value for finding in self.findings for name, value in finding.mend.items()}

    def mission_planner_text(self) -> str:
        return "".join(f"{name},{value:g}\n" for name, value in sorted(self.mend.items()))

    def qgc_text(self, system_id: int) -> str:
        lines = ["# Vehicle-Id\tComponent-Id\tName\tValue\tType"]
        for name, value in sorted(self.mend.items()):
            kind = self.parameters[name].kind if name in self.parameters else _REAL32
            lines.append(f"{system_id}\t1\t{name}\t{value:g}\t{kind}")
        return "\n".join(lines) + "\n"


def parameter_names(state: VehicleState, mission: Mission | None) -> tuple[tuple[str, ...], ...]:
    """Those that `review` needs, each with its other name if it has one."""
    if state.autopilot == "Solo":
        return ()
    make = px4 if state.autopilot == "PX4" else arducopter
    names = make.names(state.battery.packs if state.battery else (0,))
    names += tasks.parameters(_task_names(state), mission) if mission else []
    return tuple((n, make.RENAMED[n][0]) if n in make.RENAMED else (n,) for n in names)


def _task_names(state: VehicleState) -> tasks.Names:
    return {"PX4": tasks.PX4, "Solo": tasks.SOLO}.get(state.autopilot or "", tasks.ARDUCOPTER)


def review(
    mission: Mission, sorties: Sequence[Sortie], state: VehicleState, settings: Settings
) -> Review:
    told, battery = state.parameters or {}, state.battery
    make = px4 if state.autopilot == "PX4" else arducopter
    renamed = {name: other for name, other in make.RENAMED.items() if other[0] in told}
    values = {name: parameter.value for name, parameter in told.items()}
    values |= {name: values[other] * scale for name, (other, scale) in renamed.items()}
    pack = pack_of(battery, settings) if battery else None
    case = Case(
        mission, sorties, settings, values, pack, battery.packs if battery else (0,), state.devices
    )
    of_tasks = tasks.rules(case, _task_names(state))
    if state.autopilot == "Solo":
        return Review((*arducopter.solo_rules(case), *of_tasks), told)
    if not told:
        return Review((Finding("the autopilot did not tell its parameters. Check the link"),), told)
    findings = [_as_named(finding, renamed) for finding in (*make.rules(case), *of_tasks)]
    if case.fenced and mission.clearance_m < _TIGHT_CLEARANCE_M:
        text = "clearance_m is so small that the route itself may trip the fence"
        findings.append(Finding(text, is_note=True, in_flight=True))
    return Review(tuple(findings), told)


def _as_named(finding: Finding, renamed: Mapping[str, tuple[str, int]]) -> Finding:
    text, mend = finding.text, dict(finding.mend)
    for name, (other, scale) in renamed.items():
        text = text.replace(name, other)
        if name in mend:
            mend[other] = mend.pop(name) / scale
    return replace(finding, text=text, mend=mend)
