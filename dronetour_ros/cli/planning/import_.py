"""`dronetour import`."""

from __future__ import annotations

import argparse
import os
import sys
from pathlib import Path
from typing import Any

from dronetour_ros.cli.options import positive_number
from dronetour_ros.cli.planning.solving import check_output, write_output
from dronetour_ros.errors import InputError

DEFAULT_DRONE = "solo"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        type=Path,
        nargs="+",
        metavar="FILE",
        help="of QGroundControl, Mission Planner, DJI or Litchi; KML, KMZ, GPX, GeoJSON, a "
        "shapefile or CSV; airspace as ED-269, ED-318 or OpenAir",
    )
    parser.add_argument(
        "-o", "--output", required=True, metavar="MISSION.yaml", help="- prints the mission"
    )
    parser.add_argument(
        "--drone", metavar="D", help=f"a preset or a drone file (default: {DEFAULT_DRONE})"
    )
    parser.add_argument(
        "--base",
        metavar="LAT,LON",
        help="where the drone takes off; write --base=-33.86,151.21 if it begins with a minus",
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="of files that are not Unicode, such as cp1252"
    )
    parser.add_argument(
        "--polygons",
        choices=("areas", "zones"),
        help="whether polygons that the files do not mark are areas to map, or no-fly zones",
    )
    parser.add_argument(
        "--lines",
        choices=("lines", "sites"),
        help="whether to fly along the lines that the files do not mark, or visit their corners",
    )
    parser.add_argument(
        "--spacing",
        type=positive_number,
        metavar="M",
        help="between an area's passes (default: 20)",
    )
    parser.add_argument(
        "--elevation",
        type=float,
        metavar="M",
        help="of the base above the sea, for airspace whose heights count from the sea",
    )
    parser.add_argument(
        "--keep-order", action="store_true", help="visit each file's sites in the file's order"
    )


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.importing.collecting.wording import printable
    from dronetour_ros.importing.merging import to_document
    from dronetour_ros.importing.reading import read_places
    from dronetour_ros.mission.loading import load_drone
    from dronetour_ros.mission.saving import mission_yaml

    for path in args.files:
        check_output(args.output, path)
    base, wanted = _base(args.base), args.drone or DEFAULT_DRONE
    try:
        drone = load_drone(wanted)
    except InputError as error:
        raise InputError(f"--drone: {error}") from None
    reference = _drone_reference(wanted, args.output)
    kinds = {"polygons": args.polygons, "lines": args.lines, "keep_order": args.keep_order}
    if args.elevation is not None and not -1000 <= args.elevation <= 9000:
        raise InputError("--elevation: must be from -1000 to 9000 metres.")
    parts = [read_places(path.name, _read(path), args.encoding, **kinds) for path in args.files]
    spelled_out = drone.model_dump(mode="json", exclude_none=True)
    document, notes = to_document(parts, spelled_out, base, args.spacing, args.elevation)
    if not args.drone:
        notes.append(f"Assumed the drone to be a {drone.name}. Name yours with --drone.")
    name = printable(args.files[0].stem)[:100] or "mission"
    write_output(args.output, mission_yaml({"name": name, **document, "drone": reference}, notes))
    if args.output == "-":
        print(*notes, sep="\n", file=sys.stderr)
    else:
        print(*notes, f"Wrote {args.output}. Check it, then run `dronetour plan` on it.", sep="\n")


def _read(path: Path) -> bytes:
    from dronetour_ros.importing.content import MAX_FILE_BYTES
    from dronetour_ros.importing.shapefiles import MAGIC, zipped

    try:
        with path.open("rb") as stream:
            data = stream.read(MAX_FILE_BYTES + 1)
        return zipped(path) if data.startswith(MAGIC) else data
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}. Check the path.") from None


def _base(text: str | None) -> dict[str, Any] | None:
    from dronetour_ros.importing.angles import position

    if text is None:
        return None
    if text.count(",") != 1:
        raise InputError(f"--base: {text!r:.60} is not LAT,LON. Write it as 47.398,8.546.")
    return dict(zip(("lat", "lon"), position(text.split(","), "--base"), strict=True))


def _drone_reference(wanted: str, output: str) -> str:
    """A preset's name, or the file's path as the mission's folder sees it."""
    from dronetour_ros.mission.loading import preset_names

    if wanted.lower() in preset_names():
        return wanted.lower()
    path = Path(wanted).expanduser().resolve()
    check_output(output, path)
    if output == "-" or Path(wanted).expanduser().is_absolute() or Path(output).is_symlink():
        return str(path)
    # The leading dot keeps a file called `solo` from being read as the preset.
    relative = os.path.relpath(path, Path(output).resolve().parent)
    return relative if relative.startswith(os.pardir) else os.path.join(os.curdir, relative)
