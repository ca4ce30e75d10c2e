"""Learning in flight how far measured power is from the power model's."""

from __future__ import annotations

import math
from statistics import median

from dronetour_ros.mission.drone import Drone

LEAST_FACTOR, MOST_FACTOR = 0.5, 2.0
# Below this share of the model's power it is idling, or the current sensor has dropped out.
FLYING_SHARE = 0.4

# A model's error in a climb says little about level flight, which is most of the way ahead.
# `linear9` cannot even tell a climb from a descent.
_LEVEL_MPS = 1.0
_BLOCK_S = 5.0  # a model's errors last for seconds, so single readings are not independent
_BLOCK_READINGS = 3  # the fewest whose median outvotes a spike
_LONGEST_READING_S = 2.0  # a reading after a gap does not stand for the gap
_SPIKE = 1.5  # times the block's median, or that far below it
_PRIOR_VARIANCE = 0.04**2  # of the factor, from one flight to the next
_BLOCK_VARIANCE = 0.08**2  # of a block's ratio, about the factor
_DRIFT_PER_S = 0.02**2 / 300
_CLIP_SIGMAS = 2.0
# A change is taken as real once the blocks' excess over the slack adds up to the alarm. No one
# block counts for enough to raise it.
_SLACK, _MOST_EXCESS, _ALARM = 0.12, 0.15, 0.4


class Adaptation:
    """A filter that learns the consumption factor in flight.

    `factor` times what a plan says a move takes from the battery is what it takes today.

    A scalar Kalman filter, which is recursive least squares with forgetting, on the ratio of
    measured to expected energy in blocks of a few seconds. It is slow, so that it averages the
    model's errors out; a cumulative-sum test restarts it when the drain really changes.
    """

    def __init__(self, drone: Drone) -> None:
        # A fitted model gives the power at the terminals, and `discharge_factor` comes on top.
        # Of any other drone it is unknown whether they show that loss: expect that they do, so
        # that it is not counted twice, and never learn it away.
        self._discharge_factor = 1.0 if drone.evidence else drone.discharge_factor
        self._least = 1.0 if self._discharge_factor > 1 else LEAST_FACTOR
        self.factor = 1.0
        self.learned_s = 0.0
        self._variance = _PRIOR_VARIANCE
        self._last_s = math.nan
        self._block: list[tuple[float, float]] = []  # expected and measured watts
        self._block_s = 0.0
        self._rise, self._fall = _Change(1), _Change(-1)

    def update(
        self, time_s: float, model_w: float, measured_w: float, climb_mps: float = 0.0
    ) -> bool:
        """Take a reading from the air, and say whether it is a plausible one.

        `model_w` is before `discharge_factor`, and `measured_w` is positive on discharge.
        """
        expected_w = model_w * self._discharge_factor
        if not (0 < FLYING_SHARE * model_w < measured_w < math.inf and math.isfinite(time_s)):
            return False
        step_s, self._last_s = time_s - self._last_s, time_s
        if step_s > 0 and abs(climb_mps) < _LEVEL_MPS:
            self._block_s += min(step_s, _LONGEST_READING_S)
            self._variance = min(self._variance + _DRIFT_PER_S * step_s, _PRIOR_VARIANCE)
            self._block.append((expected_w, measured_w))
        if self._block_s >= _BLOCK_S and len(self._block) >= _BLOCK_READINGS:
            self._learn(_ratio_without_spikes(self._block))
            self.learned_s += self._block_s
            self._block, self._block_s = [], 0.0
        return True

    def _learn(self, ratio: float) -> None:
        ratio = min(ratio, MOST_FACTOR * _SPIKE)
        changed = self._rise.add(ratio, self.factor) or self._fall.add(ratio, self.factor)
        if changed:
            factor, self._variance = changed, _PRIOR_VARIANCE
            self._rise, self._fall = _Change(1), _Change(-1)
        else:
            spread = self._variance + _BLOCK_VARIANCE
            clip, gain = _CLIP_SIGMAS * math.sqrt(spread), self._variance / spread
            factor = self.factor + gain * min(max(ratio - self.factor, -clip), clip)
            self._variance *= 1 - gain
        self.factor = min(max(factor, self._least), MOST_FACTOR)


class _Change:
    """A cumulative-sum test in one direction."""

    def __init__(self, sign: int) -> None:
        self._sign = sign
        self._before = math.nan
        self._sum = 0.0
        self._ratios: list[float] = []

    def add(self, ratio: float, factor: float) -> float | None:
        """The new level, once a change is sure."""
        if not self._ratios:
            self._before = factor  # held, since the filter creeps after the change
        self._sum += min(self._sign * (ratio / self._before - 1) - _SLACK, _MOST_EXCESS)
        self._ratios.append(ratio)
        if self._sum <= 0:
            self._sum, self._ratios = 0.0, []
        return median(self._ratios) if self._sum > _ALARM else None


def _ratio_without_spikes(block: list[tuple[float, float]]) -> float:
    ratios = [measured_w / expected_w for expected_w, measured_w in block]
    middle = sorted(ratios)[len(ratios) // 2]
    kept = [pair for pair, r in zip(block, ratios, strict=True) if 1 / _SPIKE < r / middle < _SPIKE]
    return sum(measured_w for _, measured_w in kept) / sum(expected_w for expected_w, _ in kept)
