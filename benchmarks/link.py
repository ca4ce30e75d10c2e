"""How long the exchanges take on the simulator's poor link: python benchmarks/link.py"""

from __future__ import annotations

import sys
from collections import defaultdict
from pathlib import Path
from statistics import median

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from dronetour_ros.flight.core.commands import Protect

from support.flights import place, yard
from support.vehicles import DIALECTS, Bench, hop

SEEDS = 30


def main() -> None:
    triangle = {"polygon": [place(-50, -50), place(-90, -50), place(-70, -90)]}
    mission = yard(drone="solo", no_fly=[place(-100, 60, radius_m=30), triangle])
    out, back = (
        hop(mission, *mission.pads, *mission.sites),
        hop(mission, mission.base, mission.base),
    )
    for dialect in DIALECTS:
        times_s = defaultdict(list)
        for seed in range(SEEDS):
            bench = Bench(dialect, mission, seed, poor=True).connect()
            began_s = bench.now_s
            times_s["fence"].append(bench.do(Protect(mission)).now_s - began_s)
            began_s = bench.now_s
            times_s["launch"].append(bench.launch(out).now_s - began_s)
            began_s = bench.wait(15).now_s
            times_s["diversion"].append(bench.join(back).now_s - began_s)
        print(dialect, *(f"{k} {median(s):.0f} ({max(s):.0f})" for k, s in times_s.items()))


if __name__ == "__main__":
    main()
