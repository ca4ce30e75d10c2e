"""What a drone is to do with the rest of its flight."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum

ORDERED = "the operator ordered it"


class Goal(Enum):
    """The end that a flight is heading for."""

    COMPLETE = "visit every site, and return to the base"
    ABORT = "land on the pad that is easiest to reach"
    RETURN = "land on the base, or if that is out of reach on the easiest pad"
    LAND = "land where it is"


@dataclass(frozen=True)
class Intent:
    """A flight's goal, and whatever interrupts it until the operator resumes.

    A pause lasts while the guard brings the drone down, so that it then stays on its pad.
    """

    goal: Goal = Goal.COMPLETE
    paused: bool = False
    emergency: str | None = None  # why it is landing away from any pad

    @property
    def aborts(self) -> bool:
        """Whether it has given up the rest of its work."""
        return self.goal is not Goal.COMPLETE

    @property
    def is_interrupted(self) -> bool:
        return self.paused or self.emergency is not None

    @property
    def ends_the_mission(self) -> bool:
        """Whether the next landing is the last."""
        return self.aborts or self.emergency is not None

    def pause(self) -> Intent:
        return replace(self, paused=True)

    def unpause(self) -> Intent:
        return replace(self, paused=False)

    def resume(self) -> Intent:
        """A landing that was broken off is not taken up again somewhere else."""
        return Intent(Goal.ABORT if self.goal is Goal.LAND else self.goal)

    def abort(self, goal: Goal = Goal.ABORT) -> Intent:
        """A landing that the operator has ordered stands."""
        if goal is Goal.LAND:
            return Intent(goal, emergency=self.emergency or ORDERED)
        return self if self.goal is Goal.LAND else replace(self, goal=goal)

    def land_now(self, why: str) -> Intent:
        """The first reason stands."""
        return replace(self, emergency=self.emergency or why)
