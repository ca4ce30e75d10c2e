"""The `nearest` solver: the baseline of Alyassi et al."""

from __future__ import annotations

from dronetour_ros.planning.problem import SLACK_WH, Problem, Result
from dronetour_ros.planning.refuelling import Refuelling, charged_route


def nearest_site(problem: Problem) -> Result:
    """Fly to the nearest unvisited site; charge first if that would go below the threshold.

    The threshold is the least charge that reaches a charger from every site.
    """
    view = Refuelling(problem)
    left = list(problem.sites)
    threshold_wh = float(view.out_wh[left].max(initial=0.0)) if len(view.pads) else 0.0
    nodes, level_wh = [problem.base], view.start_wh
    for _ in range(len(left) + 1):
        here = nodes[-1]
        target = left.pop(int(problem.time_s[here, left].argmin())) if left else problem.base
        reserve_wh = 0.0 if target == problem.base else threshold_wh
        path = [here, target]
        if level_wh - problem.energy_wh[here, target] < reserve_wh - SLACK_WH:
            path[1:1] = view.chargers_between(here, target, level_wh) or []
        level_wh = view.level_after(level_wh, path)
        nodes += path[1:]
    return charged_route(problem, nodes)
