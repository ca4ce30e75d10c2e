"""A campaign's results as text. The tables are Markdown, and read as well in a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dronetour_ros.campaign.judge import Kind
from dronetour_ros.campaign.scenarios import DIALECTS, KINDS, scenario
from dronetour_ros.campaign.trial import Outcome, fly


class Result(NamedTuple):
    number: int
    autopilot: str
    fleet: int
    faults: tuple[str, ...]
    on: Outcome  # with the guard and replanning
    off: Outcome

    @property
    def title(self) -> str:
        drones = f", {self.fleet} drones" if self.fleet > 1 else ""
        return f"mission {self.number} ({self.autopilot}{drones}; {' '.join(self.faults)})"


def fly_both(seed: int, number: int, timelines: bool = False) -> Result:
    case = scenario(seed, number)
    on, off = fly(case, protected=True), fly(case, protected=False)
    if not timelines:
        on, off = replace(on, timeline=()), replace(off, timeline=())
    faults = tuple(map(str, case.faults))
    return Result(number, case.autopilot, case.plan.mission.fleet, faults, on, off)


def summary(results: Sequence[Result]) -> str:
    sides = [[r.on for r in results], [r.off for r in results]]
    rows = [["missions in which", "guard and replanning on", "off"]]
    rows.append(["**anything was violated**", *(_violated(side) for side in sides)])
    for kind in Kind:
        label = kind.value if kind.violation else f"allowed: {kind.value}"
        rows.append([label, *(str(sum(_has(o, kind) for o in side)) for side in sides)])
    rows.append(["the operator resumed", *(str(sum(o.resumes > 0 for o in s)) for s in sides)])
    rows.append(["**all sites flown, all home**", *(_whole(side) for side in sides)])
    rows.append(["share of sites visited", *(_visited(side) for side in sides)])
    rows.append(["lowest true charge", *(f"{min(o.lowest_soc for o in s):.1%}" for s in sides)])
    return _table(rows)


def by_fault(results: Sequence[Result]) -> str:
    """A mission counts under each fault that took effect in it, with the guard on or off."""
    rows = [["violations on / off / missions", *DIALECTS, "sites visited on", "off"]]
    groups = {k: [r for r in results if k in (*r.on.bitten, *r.off.bitten)] for k in KINDS}
    groups |= {"in a fleet": [r for r in results if r.fleet > 1], "all": list(results)}
    for label, group in groups.items():
        if group:
            cells = [_cell([r for r in group if r.autopilot == name]) for name in DIALECTS]
            shares = _visited([r.on for r in group]), _visited([r.off for r in group])
            rows.append([label, *cells, *shares])
    return _table(rows)


def failures(results: Sequence[Result]) -> list[str]:
    return [
        f"{r.title}: " + "; ".join(f"{f.kind.value}: {f.text}" for f in r.on.violations)
        for r in results
        if r.on.violations
    ]


def lapses(results: Sequence[Result]) -> list[str]:
    """The numbers of the missions in which something allowed but unwanted happened."""
    numbers = {k: [r.number for r in results if _has(r.on, k)] for k in Kind if not k.violation}
    return [f"{k.value}: {' '.join(map(str, some))}" for k, some in numbers.items() if some]


def story(result: Result) -> str:
    lines = [result.title, "In brackets: the true charge, and the true place in m from the base."]
    for label, outcome in (("on", result.on), ("off", result.off)):
        lines += ["", f"Guard and replanning {label}:"]
        lines += [f"{time_s:7.1f} s  {who}  {text}" for time_s, who, text in outcome.timeline]
        lines += [
            f"{'VIOLATION' if f.kind.violation else 'allowed'}: {f.kind.value}: {f.text}"
            for f in outcome.findings
        ] or ["Every site was visited, and every drone is home."]
    return "\n".join(lines)


def _has(outcome: Outcome, *kinds: Kind) -> bool:
    return any(finding.kind in kinds for finding in outcome.findings)


def _violated(outcomes: Sequence[Outcome]) -> str:
    return str(sum(bool(outcome.violations) for outcome in outcomes))


def _whole(outcomes: Sequence[Outcome]) -> str:
    return str(sum(all(f.kind is Kind.LOW for f in outcome.findings) for outcome in outcomes))


def _visited(outcomes: Sequence[Outcome]) -> str:
    left = sum(f.kind in (Kind.MISSED, Kind.GIVEN_UP) for o in outcomes for f in o.findings)
    return f"{1 - left / sum(outcome.sites for outcome in outcomes):.1%}"


def _cell(group: Sequence[Result]) -> str:
    on, off = _violated([r.on for r in group]), _violated([r.off for r in group])
    return f"{on} / {off} / {len(group)}" if group else ""


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
