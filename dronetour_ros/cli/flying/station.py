"""`dronetour station`, and the ROS executable `station`."""

from __future__ import annotations

import argparse
import signal
import sys
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from dronetour_ros.cli.options import add_namespace, whole_number

if TYPE_CHECKING:
    from dronetour_ros.station.live import Flights


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "mission",
        nargs="?",
        type=Path,
        metavar="MISSION",
        help="a YAML or JSON file to begin with, or a flight's folder to replay",
    )
    parser.add_argument(
        "--map", type=Path, metavar="FILE", help="an MBTiles or PMTiles map, which needs no network"
    )
    parser.add_argument(
        "--host", default="127.0.0.1", help="the address to listen on (default: %(default)s)"
    )
    parser.add_argument(
        "--port", type=whole_number, default=8080, help="0 picks a free one (default: %(default)s)"
    )
    parser.add_argument(
        "--token", help="what a browser must present (default: none on loopback, else a random one)"
    )
    add_namespace(parser)


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.mission.loading import load_mission

    is_flight = args.mission and args.mission.is_dir()
    mission = load_mission(args.mission) if args.mission and not is_flight else None

    from dronetour_ros.station.access import Access, is_loopback
    from dronetour_ros.station.desk import Desk
    from dronetour_ros.station.flights.replay import read_folder
    from dronetour_ros.station.maps.basemap import Basemap
    from dronetour_ros.station.server import listen, make_server

    recordings = read_folder(args.mission) if is_flight else []
    basemap = Basemap(args.map) if args.map else None
    host = args.host or "127.0.0.1"  # to a socket, an empty host is every address
    with listen(host, args.port) as listener, closing(Desk(mission, _link(args.namespace))) as desk:
        desk.use_map(basemap)
        if recordings:
            desk.replay(recordings)
        access = Access.of(host, listener.getsockname()[1], args.token)
        server = make_server(desk, access)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            print(f"The station is at {access.url}", flush=True)
            if not is_loopback(host):
                print("It is not encrypted: use it on a network that you trust.", flush=True)
            server.run([listener])
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # `ros2 launch` repeats a Ctrl-C


def _link(namespace: str) -> Flights | None:
    try:
        from dronetour_ros.nodes.station_link import StationLink
    except ImportError as error:
        print(f"Without ROS 2 ({error}) the station only plans and simulates.", file=sys.stderr)
        return None
    return StationLink(namespace)


def main() -> int:
    from dronetour_ros.cli.main import main as dronetour

    return dronetour(["station", *without_ros_arguments(sys.argv[1:])])


def without_ros_arguments(words: Sequence[str]) -> list[str]:
    """ROS's own run from `--ros-args` to `--`, or to the end."""
    kept, ours = [], True
    for word in words:
        if word == "--ros-args" or (word == "--" and not ours):
            ours = word == "--"
        elif ours:
            kept.append(word)
    return kept
