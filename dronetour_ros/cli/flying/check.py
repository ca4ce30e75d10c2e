"""`dronetour check`: judge a vehicle's parameters against a mission, and write what mends them."""

from __future__ import annotations

import argparse
import contextlib
import time
from pathlib import Path
from typing import TYPE_CHECKING

from dronetour_ros.cli.flying.vehicle_options import add_vehicle_options, require_one_link_each
from dronetour_ros.cli.options import positive_number
from dronetour_ros.errors import FlightError, InputError

if TYPE_CHECKING:
    from dronetour_ros.flight.bridge import Bridge
    from dronetour_ros.flight.core.settings import Settings
    from dronetour_ros.flight.setup.review import Review

_SUFFIXES = (".param", ".parm", ".params")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_vehicle_options(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        type=Path,
        help="the parameters that would mend it: .params for QGroundControl, or .param for "
        "Mission Planner and MAVProxy (default: MISSION-mend.params, here)",
    )
    parser.add_argument(
        "--wait",
        metavar="S",
        type=positive_number,
        default=45.0,
        help="how long the vehicle may take to answer (default: 45)",
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros import plan
    from dronetour_ros.flight.bridge import Bridge
    from dronetour_ros.io.files import write_atomically
    from dronetour_ros.mission.loading import load_mission

    output = args.output or Path(f"{args.mission.stem}-mend.params")
    if output.suffix.lower() not in _SUFFIXES:
        raise InputError(f"-o: {output} must end in {', '.join(_SUFFIXES)}.")
    mission = load_mission(args.mission)
    require_one_link_each(args, mission)
    planned, problems = plan(mission), 0
    for route in planned.routes:
        url = args.connect[mission.drone_index(route.drone)]
        bridge = Bridge(route.drone, _settings(args, route.drone), unix_s=time.time)
        bridge.offer(planned)
        setup = _read(bridge, url, args.wait)
        print_review(bridge, setup, named=mission.fleet > 1)
        problems += len(setup.problems)
        if setup.mend:
            path = output.with_stem(f"{output.stem}-{route.drone}") if mission.fleet > 1 else output
            for_qgc = path.suffix.lower() == ".params"
            write_atomically(
                path, setup.qgc_text(bridge.system_id) if for_qgc else setup.mission_planner_text()
            )
            print(f"Wrote {path}. Read it, load it from your ground station, and reboot.")
    if problems:
        raise FlightError(f"the set-up has {problems} problem{'s' * (problems > 1)}.")


def print_review(bridge: Bridge, setup: Review, *, named: bool) -> None:
    where = "on board" if bridge.settings.onboard else "on the ground"
    vehicle = f"{f'{bridge.drone}, ' * named}{bridge.state.autopilot}, with the bridge {where}"
    verdict = "WARNING: the set-up is NOT SAFE for" if setup.problems else "The set-up suits"
    print(f"\n{verdict} this mission ({vehicle}).")
    for finding in sorted(setup.findings, key=lambda finding: finding.is_note):
        print(f"  {'note' if finding.is_note else 'PROBLEM'}: {finding.text}.")
        if finding.mend:
            print(
                f"    set {', '.join(f'{name} {value:g}' for name, value in finding.mend.items())}"
            )


def _read(bridge: Bridge, url: str, limit_s: float) -> Review:
    from dronetour_ros.flight.mavlink.transport import open_link

    with contextlib.closing(open_link(url)) as link:
        end_s = time.monotonic() + limit_s
        while (now_s := time.monotonic()) < end_s:
            link.write(bridge.step(link.read(now_s), now_s))
            if bridge.state.armed:
                raise FlightError(f"{url}: the vehicle is armed. Check it on the ground.")
            if bridge.state.rivals:
                raise FlightError(f"{url}: more than one vehicle is on the link. Set system_id.")
            if setup := bridge.setup:
                return setup
            time.sleep(0.005)
        why = bridge.start_problem() or "its parameters did not come"
        raise FlightError(f"{url}: {why}{f' ({link.problem})' if link.problem else ''}.")


def _settings(args: argparse.Namespace, drone: str) -> Settings:
    """As the bridge would read them from a ROS parameter file."""
    from dronetour_ros.flight.core.settings import Settings
    from dronetour_ros.io.documents import parse_document
    from dronetour_ros.io.files import read_text
    from dronetour_ros.mission.schema import validate

    nodes = ("/**", "/**/mavlink_bridge", "/*/mavlink_bridge", f"/{drone}/mavlink_bridge")
    given: dict[str, object] = {}
    document = parse_document(read_text(args.params), str(args.params)) if args.params else {}
    sections = [section for section in document.values() if isinstance(section, dict)]
    if document and not any("ros__parameters" in section for section in sections):
        raise InputError(f"--params: {args.params} has no node with ros__parameters.")
    for node, section in document.items():
        if f"/{str(node).lstrip('/')}" in nodes and isinstance(section, dict):
            given |= section.get("ros__parameters") or {}
    given = {k: v for k, v in given.items() if k in Settings.model_fields and k != "journal"}
    return validate(Settings, given | ({"onboard": True} if args.onboard else {}), str(args.params))
