"""`dronetour compile`: the last step of an install, which pip has no hook for."""

from __future__ import annotations

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It takes none."""


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.planning.warm_up import ensure_compiled

    ensure_compiled()
    print("The planner is compiled.")
