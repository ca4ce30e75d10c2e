"""How long the largest flat missions take, under a short time limit.

python benchmarks/set_up.py stations|zones
"""

from __future__ import annotations

import math
import random
import resource
import sys
import time

from missions import SIDE_M, generate, place

from dronetour_ros import Mission, plan
from dronetour_ros.planning.warm_up import ensure_compiled

CIRCLES, RADIUS_M, LIMIT_S = 62, 70.0, 2.0


def among_circles(sites: int) -> Mission:
    draw = random.Random(0)

    def anywhere() -> tuple[float, float]:
        return draw.uniform(0, SIDE_M), draw.uniform(0, SIDE_M)

    centres_m, free_m = [anywhere() for _ in range(CIRCLES)], []
    while len(free_m) < sites + 21:
        at_m = anywhere()
        if all(math.dist(at_m, centre_m) > RADIUS_M + 20 for centre_m in centres_m):
            free_m.append(at_m)
    base, *places = (place(f"place {k}", at_m) for k, at_m in enumerate(free_m))
    zones = [place("zone", centre_m) | {"radius_m": RADIUS_M} for centre_m in centres_m]
    document = {"base": base, "stations": places[:20], "sites": places[20:], "no_fly": zones}
    return Mission.model_validate(dict(generate(20, 1)) | document)


def main() -> None:
    if sys.argv[1:] not in (["stations"], ["zones"]):
        sys.exit(__doc__)
    mission = generate(3000, 1) if sys.argv[1] == "stations" else among_circles(2000)
    ensure_compiled()
    began_s = time.perf_counter()
    answer = plan(mission, time_limit_s=LIMIT_S)
    print(
        f"{len(mission.places)} places, {len(mission.stations)} stations, {len(mission.no_fly)} "
        f"zones: {time.perf_counter() - began_s:.1f} s under a limit of {LIMIT_S:g} s, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB. The plan takes "
        f"{answer.total_time_s:.0f} s, and the bound is {answer.lower_bound_s:.0f} s."
    )


if __name__ == "__main__":
    main()
