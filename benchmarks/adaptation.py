"""What live adaptation gains on flights left out of the fit, as a Markdown table.

    python benchmarks/adaptation.py FOLDER...     # each folder holds one aircraft's logs

The correction learns from the first third of a flight, and predicts the energy of the rest.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from dronetour_ros.energy.fitting.samples import predicted_w
from dronetour_ros.energy.fitting.validation import KINDS, left_out
from dronetour_ros.energy.flight import Flight, Floats
from dronetour_ros.energy.live.adaptation import Adaptation
from dronetour_ros.energy.logs.reading import read_flights
from dronetour_ros.mission.drone import Drone

RISE = 1.3
FOLLOWED = 1.2  # two thirds of the rise


def factors(drone: Drone, flight: Flight, model_w: Floats, measured_w: Floats) -> Floats:
    adaptation, found = Adaptation(drone), []
    columns = flight.time_s, model_w, measured_w, flight.velocity_mps[:, 2]
    for reading in np.column_stack(columns).tolist():
        adaptation.update(*reading)
        found.append(adaptation.factor)
    return np.array(found)


def replay(drone: Drone, flight: Flight) -> tuple[float, float, float]:
    """The rest's error without and with adaptation, and the seconds to follow a rise."""
    model_w, third = predicted_w(drone, flight), len(flight.time_s) // 3
    ratio = model_w[third:].sum() / flight.power_w[third:].sum()
    factor = factors(drone, flight, model_w, flight.power_w)[third - 1]
    raised_w = np.concatenate([flight.power_w[:third], RISE * flight.power_w[third:]])
    followed = factors(drone, flight, model_w, raised_w)[third:] >= FOLLOWED * factor
    lag_s = (flight.time_s[third:][followed] - flight.time_s[third]).min(initial=np.inf)
    return abs(ratio - 1), abs(factor * ratio - 1), lag_s


def cells(errors: Floats) -> str:
    return f"{errors.mean():.2%} | {np.quantile(errors, 0.95):.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", metavar="FOLDER", type=Path, nargs="+")
    folders = parser.parse_args().folders
    print(
        "| flights | model | without: mean | 95th | with: mean | 95th | gain | better on |", end=""
    )
    print(" follows +30%: median | within 60 s |\n" + "|---" * 10 + "|")
    for folder in folders:
        flights, reasons = read_flights([folder])
        if len(flights) < 2:
            parser.exit(2, f"{folder}: needs two flights or more. {' '.join(reasons[:1])}\n")
        for kind in KINDS:
            rows = list(map(replay, left_out(flights, kind), flights))
            without, adapted, lags_s = np.array(rows).T
            gains = 100 * (without - adapted)
            standard_error = gains.std(ddof=1) / np.sqrt(len(gains))
            print(
                f"| {folder.name} ({len(flights)}) | `{kind}` | {cells(without)} "
                f"| {cells(adapted)} | {gains.mean():.2f} ± {standard_error:.2f} "
                f"| {(gains > 0).sum()} | {np.median(lags_s):.0f} s | {(lags_s <= 60).sum()} |"
            )


if __name__ == "__main__":
    main()
