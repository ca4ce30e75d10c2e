"""Failures that a user can act on. Each carries the exit status of the command line."""


class DronetourError(Exception):
    """The message names the cause and what would mend it."""

    exit_status = 1


class InputError(DronetourError):
    """A file, field or option is wrong."""

    exit_status = 2


class InfeasibleError(DronetourError):
    """No plan meets the mission's limits."""

    exit_status = 3


class FlightError(DronetourError):
    """The flight was not completed."""

    exit_status = 4
