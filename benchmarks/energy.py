"""Errors of the fitted power models on flights left out of the fit, as a Markdown table.

python benchmarks/energy.py FOLDER...     # each folder holds one aircraft's logs
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

import numpy as np

from dronetour_ros.energy.evidence import margin_for
from dronetour_ros.energy.fitting.fit import fit_drone
from dronetour_ros.energy.fitting.validation import FOLDS, KINDS, Fitter, evidence, ratios
from dronetour_ros.energy.flight import Flight
from dronetour_ros.energy.logs.reading import read_flights


def read_folder(folder: Path) -> list[Flight]:
    return read_flights(sorted(folder.iterdir()))[0]


def baseline_ratios(flights: list[Flight], degree: int) -> list[float]:
    """Mean power as a polynomial in the payload, on the same folds as the models."""
    payloads_kg = np.array([flight.payload_kg or 0.0 for flight in flights])
    means_w = np.array([flight.power_w.mean() for flight in flights])
    folds, columns = np.arange(len(flights)) % FOLDS, np.vander(payloads_kg, degree + 1)
    fits = [np.linalg.lstsq(columns[folds != f], means_w[folds != f], rcond=None)[0] for f in folds]
    return list((columns * fits).sum(axis=1) / means_w)


def coverage(flights: list[Flight], kind: str) -> str:
    """Each tenth is tested against a margin that was measured without it."""
    covered: tuple[list[bool], list[bool]] = [], []
    margins = []
    for fold in range(min(FOLDS, len(flights))):
        seen, unseen = [f for i, f in enumerate(flights) if i % FOLDS != fold], flights[fold::FOLDS]
        fitter = Fitter.for_unknown_drone(seen)
        margins.append(margin_for(evidence(seen, fitter.left_out(seen, kind)), 0.95))
        for tally, found in zip(
            covered, ratios(unseen, [fitter.fit(seen, kind)] * len(unseen)), strict=True
        ):
            tally += [ratio * (1 + margins[-1]) >= 1 for ratio in found]
    flown, planned = (f"{sum(tally)}/{len(tally)}" for tally in covered)
    return f"{np.mean(margins):.1%}; covers {flown} as flown, {planned} as planned"


def cells(found: list[float]) -> str:
    errors = np.abs(np.array(found) - 1)
    return f"{errors.mean():.2%} | {np.quantile(errors, 0.95):.1%}" if found else "- | -"


def print_speed(folders: list[Path]) -> None:
    """A hundred flights: one folder's logs, read again where it has too few."""
    for folder in folders:
        paths = [Path(flight.name) for flight in read_folder(folder)]
        began = time.perf_counter()
        flights = read_flights(paths[:100])[0] + read_flights(paths[: max(100 - len(paths), 0)])[0]
        parsed = time.perf_counter()
        for index, flight in enumerate(flights):
            flight.power_w[0] += index * 1e-6  # or the fit would drop the copies
        fit_drone(flights, None, {}, None)
        parse_s, fit_s = parsed - began, time.perf_counter() - parsed
        print(f"{folder.name}: {len(flights)} flights: parse {parse_s:.1f} s, fit {fit_s:.1f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folders", type=Path, nargs="+")
    folders = parser.parse_args().folders
    print("| flights | model | as flown: mean | 95th | as planned: mean | 95th | margin at 95% |")
    print("|---|---|---|---|---|---|---|")
    for folder in folders:
        flights = read_folder(folder)
        label = f"{folder.name} ({len(flights)})"
        for kind in KINDS:
            flown, planned = ratios(
                flights, Fitter.for_unknown_drone(flights).left_out(flights, kind)
            )
            errors = f"{cells(flown)} | {cells(planned)}"
            print(f"| {label} | {kind} | {errors} | {coverage(flights, kind)} |")
        for degree, name in ((1, "linear in payload"), (0, "constant power")):
            print(f"| {label} | {name} | {cells(baseline_ratios(flights, degree))} | | | |")
    print()
    print_speed(folders)


if __name__ == "__main__":
    main()
