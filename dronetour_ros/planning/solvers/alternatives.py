"""Sites with two ends, as points that no plan can beat."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dronetour_ros.planning.core.problem import Problem


def relaxed(problem: Problem) -> Problem:
    """Each site stands for the cheaper of its two ways round, arc by arc."""
    if not problem.reversed:
        return problem
    time_s, energy_wh = problem.time_s.copy(), problem.energy_wh.copy()
    sites, others = list(problem.reversed), list(problem.reversed.values())
    for matrix in (time_s, energy_wh):
        matrix[sites] = np.minimum(matrix[sites], matrix[others])
        matrix[:, sites] = np.minimum(matrix[:, sites], matrix[:, others])
        np.fill_diagonal(matrix, 0.0)
    return replace(problem, time_s=time_s, energy_wh=energy_wh, reversed={})
