"""A campaign's results as text. The tables are Markdown, and read as well in a terminal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from dronetour_ros.campaign.judge import Kind
from dronetour_ros.campaign.scenarios import DIALECTS, KINDS, scenario
from dronetour_ros.campaign.trial import Outcome, fly


class Result(NamedTuple):
    """One scenario's outcomes, with the guard on and off."""

    number: int
    autopilot: str
    fleet: int
    faults: tuple[str, ...]
    on: Outcome  # with the guard and replanning
    off: Outcome | None
    planned_s: float = 0.0

    @property
    def title(self) -> str:
        drones = f", {self.fleet} drones" if self.fleet > 1 else ""
        return f"mission {self.number} ({self.autopilot}{drones}; {' '.join(self.faults)})"


def fly_both(
    seed: int,
    number: int,
    timelines: bool = False,
    *,
    baseline: bool = True,
    terrain: bool = False,
    surveys: bool = False,
    fleets: bool = False,
    with_faults: bool = True,
) -> Result:
    case = scenario(seed, number, terrain=terrain, surveys=surveys, fleets=fleets)
    case = case if with_faults else replace(case, faults=())
    on, off = fly(case, protected=True), fly(case, protected=False) if baseline else None
    if not timelines:
        on, off = replace(on, timeline=()), off and replace(off, timeline=())
    faults = tuple(map(str, case.faults))
    return Result(
        number, case.autopilot, case.plan.mission.fleet, faults, on, off, case.plan.total_time_s
    )


def summary(results: Sequence[Result]) -> str:
    sides = _sides(results)
    rows = [["missions in which", "guard and replanning on", "off"][: len(sides) + 1]]
    rows.append(["**anything was violated**", *(_violated(side) for side in sides)])
    has_surveys = any(outcome.cover is not None for outcome in sides[0])
    for kind in (kind for kind in Kind if has_surveys or kind is not Kind.GAP):
        label = kind.value if kind.violation else f"allowed: {kind.value}"
        rows.append([label, *(str(sum(_has(o, kind) for o in side)) for side in sides)])
    rows.append(["the operator resumed", *(str(sum(o.resumes > 0 for o in s)) for s in sides)])
    rows.append(["**all sites flown, all home, safely**", *(_whole(side) for side in sides)])
    rows.append(["share of sites visited", *(_visited(side) for side in sides)])
    lowest = [sorted(outcome.lowest_soc for outcome in side) for side in sides]
    rows.append(["lowest true charge", *(f"{socs[0]:.1%}" for socs in lowest)])
    rows.append(["1 in 100 went below", *(f"{socs[len(socs) // 100]:.1%}" for socs in lowest)])
    if any(outcome.margin_m is not None for outcome in sides[0]):
        margins = (min(o.margin_m for o in side if o.margin_m is not None) for side in sides)
        rows.append(
            ["most below altitude_m, under way", *(f"{-margin_m:.1f} m" for margin_m in margins)]
        )
    if has_surveys:
        rows.append(["least cover of a completed survey", *map(_least_cover, sides)])
    return _table(rows)


def punctuality(results: Sequence[Result]) -> str:
    """For missions that were flown without faults."""
    groups = {
        "all": results,
        "flown on the first plan": [result for result in results if not result.on.replans],
        "replanned": [result for result in results if result.on.replans],
    }
    rows = [["time flown over planned", "within 10%", "median", "least", "most", "hops"]]
    for label, group in groups.items():
        if ratios := sorted(result.on.landed_s / result.planned_s for result in group):
            within = f"{sum(abs(ratio - 1) <= 0.1 for ratio in ratios)} of {len(ratios)}"
            figures = (f"{ratios[k]:.2f}" for k in (len(ratios) // 2, 0, -1))
            rows.append([label, within, *figures, str(sum(result.on.hops for result in group))])
    return _table(rows)


def _least_cover(outcomes: Sequence[Outcome]) -> str:
    done = (o.cover for o in outcomes if not _has(o, Kind.MISSED, Kind.GIVEN_UP))
    covers = [cover for cover in done if cover is not None]
    return f"{min(covers):.1%}" if covers else "none"


def by_fault(results: Sequence[Result]) -> str:
    """A mission counts under each fault that took effect in it, with the guard on or off."""
    both = len(_sides(results)) > 1
    rows = [[f"violations on /{' off /' * both} missions", *DIALECTS, "sites visited on"]]
    rows[0] += ["off"] * both
    groups = {
        k: [r for r in results if k in (*r.on.bitten, *(r.off or r.on).bitten)] for k in KINDS
    }
    groups |= {"in a fleet": [r for r in results if r.fleet > 1], "all": list(results)}
    for label, group in groups.items():
        if group:
            cells = [_cell([r for r in group if r.autopilot == name]) for name in DIALECTS]
            rows.append([label, *cells, *map(_visited, _sides(group))])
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
    for label, (outcome,) in zip(("on", "off"), _sides([result]), strict=False):
        lines += ["", f"Guard and replanning {label}:"]
        lines += [f"{time_s:7.1f} s  {who}  {text}" for time_s, who, text in outcome.timeline]
        lines += [
            f"{'VIOLATION' if f.kind.violation else 'allowed'}: {f.kind.value}: {f.text}"
            for f in outcome.findings
        ] or ["Every site was visited, and every drone is home."]
    return "\n".join(lines)


def _sides(results: Sequence[Result]) -> list[list[Outcome]]:
    off = [result.off for result in results if result.off]
    return [[result.on for result in results], *([off] if off else [])]


def _has(outcome: Outcome, *kinds: Kind) -> bool:
    return any(finding.kind in kinds for finding in outcome.findings)


def _violated(outcomes: Sequence[Outcome]) -> str:
    return str(sum(bool(outcome.violations) for outcome in outcomes))


def _whole(outcomes: Sequence[Outcome]) -> str:
    return str(sum(all(f.kind is Kind.LOW for f in outcome.findings) for outcome in outcomes))


def _visited(outcomes: Sequence[Outcome]) -> str:
    left = sum(
        f.kind in (Kind.MISSED, Kind.GIVEN_UP, Kind.FALSE_VISIT)
        for o in outcomes
        for f in o.findings
    )
    return f"{1 - left / sum(outcome.sites for outcome in outcomes):.1%}"


def _cell(group: Sequence[Result]) -> str:
    return " / ".join([*map(_violated, _sides(group)), str(len(group))]) if group else ""


def _table(rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in rows)
