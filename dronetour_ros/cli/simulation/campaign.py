"""`dronetour campaign`: fly many simulated missions with faults, and judge them."""

from __future__ import annotations

import argparse
import os
import signal
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import TYPE_CHECKING

from dronetour_ros.cli.options import whole_number
from dronetour_ros.errors import FlightError, InputError

if TYPE_CHECKING:
    from dronetour_ros.campaign.report import Result

LIMITS = {"missions": 100_000, "only": 100_000, "jobs": 256}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, metavar, default, text in (
        ("--missions", "N", 200, "how many (default: 200)"),
        ("--seed", "N", 0, "of the missions and their faults (default: 0)"),
        ("--jobs", "N", None, "processes (default: one for each core)"),
        ("--only", "K", None, "fly mission K alone, and print its timeline"),
    ):
        parser.add_argument(flag, metavar=metavar, type=whole_number, default=default, help=text)
    parser.add_argument(
        "--terrain",
        action="store_true",
        help="fly over random mountains, in a geofence, to sites at heights of their own",
    )
    parser.add_argument(
        "--surveys", action="store_true", help="cover areas and lines, and judge the photographs"
    )
    parser.add_argument(
        "--fleets", action="store_true", help="fly only fleets, whose drones share a pad"
    )
    parser.add_argument(
        "--no-faults", action="store_true", help="fly without faults, and compare with the plans"
    )
    parser.add_argument(
        "--no-baseline",
        action="store_true",
        help="do not fly each mission again without the guard, which halves the time",
    )


def run(args: argparse.Namespace) -> None:
    for name, most in LIMITS.items():
        if (value := getattr(args, name)) is not None and not 1 <= value <= most:
            raise InputError(f"--{name}: must be from 1 to {most}, not {value}.")

    from dronetour_ros.campaign import report

    kinds = {"baseline": not args.no_baseline, "terrain": args.terrain, "surveys": args.surveys}
    kinds |= {"fleets": args.fleets, "with_faults": not args.no_faults}
    if args.only:
        result = report.fly_both(args.seed, args.only, timelines=True, **kinds)
        print(report.story(result))
        if result.on.violations:
            raise FlightError(f"mission {args.only} has a violation.")
        return
    results = []
    jobs = args.jobs or os.cpu_count() or 1
    for result in _fly(args.seed, args.missions, jobs, kinds):
        results.append(result)
        for line in report.failures([result]):
            print(line, flush=True)
        if sys.stderr.isatty():
            print(f"{len(results)} of {args.missions}", end="\r", file=sys.stderr, flush=True)
    print(f"\n{args.missions} missions, seed {args.seed}.", end="\n\n")
    table = report.punctuality if args.no_faults else report.by_fault
    print(report.summary(results), table(results), sep="\n\n")
    if lapses := report.lapses(results):
        print("\nAllowed, with guard and replanning on:", *lapses, sep="\n  ")
    if failed := [result.number for result in results if result.on.violations]:
        raise FlightError(
            f"violations in {len(failed)} of {args.missions} missions. To replay the first: "
            f"dronetour campaign --seed {args.seed} --only {failed[0]}"
            + "".join(f" --{kind}" for kind in ("terrain", "surveys", "fleets") if kinds[kind])
            + " --no-faults" * args.no_faults
        )


def _fly(seed: int, missions: int, jobs: int, kinds: dict[str, bool]) -> Iterator[Result]:
    from dronetour_ros.campaign.report import fly_both
    from dronetour_ros.planning.warm_up import ensure_compiled

    ensure_compiled()  # once, not in every process
    numbers, fly = range(1, missions + 1), partial(fly_both, seed, **kinds)
    if jobs == 1 or missions == 1:
        yield from map(fly, numbers)
        return
    deaf = (signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is this process's to handle
    pool = ProcessPoolExecutor(min(jobs, missions), get_context("spawn"), signal.signal, deaf)
    try:
        yield from pool.map(fly, numbers)
    finally:
        pool.shutdown(cancel_futures=True)
