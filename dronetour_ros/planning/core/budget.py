"""How long a solver may work."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Budget:
    """The time, or the number of iterations, that a solver may use.

    `deadline` is on the monotonic clock, and `iterations` counts the moves of each annealer.
    With `iterations` and no deadline, the answer depends on the seed alone.
    """

    deadline: float = math.inf
    iterations: int | None = None
    seed: int = 0

    @staticmethod
    def of(time_limit_s: float | None, iterations: int | None = None, seed: int = 0) -> Budget:
        deadline = math.inf if time_limit_s is None else time.monotonic() + time_limit_s
        return Budget(deadline, iterations, seed)

    @property
    def left_s(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    def share(self, fraction: float, at_most_s: float = math.inf) -> Budget:
        """The first `fraction` of what is left."""
        iterations = self.iterations and max(int(self.iterations * fraction), 1)
        if self.deadline == math.inf:
            return replace(self, iterations=iterations)
        return Budget.of(min(self.left_s * fraction, at_most_s), iterations, self.seed)
