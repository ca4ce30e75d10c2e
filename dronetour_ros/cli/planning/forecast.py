"""`dronetour forecast`: download the wind forecast for a mission's base."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from dronetour_ros.cli.options import whole_number
from dronetour_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("mission", type=Path, metavar="MISSION")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="default: the JSON file that the mission names, or else forecast.json beside it",
    )
    parser.add_argument("--days", type=whole_number, default=3, metavar="N", help="up to 16")
    parser.add_argument("--url", metavar="ADDRESS", help="another server with Open-Meteo's API")


def run(args: argparse.Namespace) -> None:
    from dronetour_ros.cli.planning.solving import check_output
    from dronetour_ros.io.documents import parse_document
    from dronetour_ros.io.files import read_text, write_atomically
    from dronetour_ros.mission.terrain_loading import Footprint, named_paths
    from dronetour_ros.mission.weather import download
    from dronetour_ros.mission.weather.reading import parse_forecast

    if not 1 <= args.days <= download.MAX_DAYS:
        raise InputError(f"--days: must be from 1 to {download.MAX_DAYS}.")
    source, folder = str(args.mission), args.mission.parent
    document = parse_document(read_text(args.mission), source)
    named = wind.get("forecast") if isinstance(wind := document.get("wind"), dict) else None
    own = named_paths(named, source, folder, "wind.forecast")[0] if isinstance(named, str) else None
    is_json = own and own.suffix.lower() == ".json"
    path: Path = args.output or (own if own and is_json else folder / "forecast.json")
    check_output(str(path), args.mission)
    text = download.fetch(
        Footprint.of(document, source).base, args.days, args.url or download.ADDRESS
    )
    forecast = parse_forecast(text, "the server's reply")
    write_atomically(path, text)
    print(
        f"{path}: {forecast.time_s[-1] / 3600:.0f} hours from {forecast.start:%Y-%m-%d %H:%M %z}."
    )
    if not (own and own.resolve() == path.resolve()):
        quoted = json.dumps(str(path.resolve()), ensure_ascii=False)
        print(f"To use it, put this in {source}:\nwind: {{forecast: {quoted}, margin_mps: 1.5}}")
    if not args.url:
        print("Weather data by Open-Meteo.com, under CC BY 4.0. Commercial use needs their key.")
