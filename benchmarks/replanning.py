"""Time a replan of each mission in a folder, from its start, after each kind of news."""

from __future__ import annotations

import argparse
import time
from pathlib import Path
from typing import Any

from dronetour_ros import Start, load_mission, plan
from dronetour_ros.planning.replan import replan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--places", type=int, nargs=2, default=(200, 200), metavar=("MIN", "MAX"))
    args = parser.parse_args()
    for path in sorted(args.folder.glob("*.yaml")):
        mission = load_mission(path).model_copy(update={"fleet": 2})
        if not args.places[0] <= len(mission.places) <= args.places[1]:
            continue
        current, base = plan(mission), mission.base
        start = Start(base.lat, base.lon, mission.initial_soc, base.name)
        both = {"drone1": start, "drone2": start}
        used = [stop.name for stop in current.routes[0].stops if stop.kind == "station"]
        cases: dict[str, dict[str, Any]] = {
            "nothing": {"starts": both},
            "30% more drain": {"starts": both, "drain": 1.3},
            "a closed station": {"starts": both, "closed": used[:1]},
            "a lost drone": {"starts": {"drone1": start}},
        }
        for news, arguments in cases.items():
            began = time.perf_counter()
            revision = replan(mission, current, visited=(), **arguments).revision
            took_s = time.perf_counter() - began
            print(f"{path.stem}, {news}: {took_s:.2f} s, changes {revision and revision.change}")


if __name__ == "__main__":
    main()
