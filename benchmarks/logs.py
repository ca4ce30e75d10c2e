"""Read folders of real logs, put one real flight through every format, and measure memory.

python benchmarks/logs.py FOLDER... [--flight LOG]
"""

from __future__ import annotations

import argparse
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from dronetour_ros.energy.flight import Flight
from dronetour_ros.energy.logs.reading import read_flight, read_flights

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))
from support.logs import WRITERS, Track

RATE_HZ = 10


def show_folder(folder: Path) -> None:
    start_s = time.process_time()
    flights, reasons = read_flights([folder])
    read_s = time.process_time() - start_s
    with_wind = sum(flight.wind_mps is not None for flight in flights)
    print(f"{folder}: {len(flights)} flights, {with_wind} with wind, {read_s:.1f} s")
    for flight in flights if len(flights) <= 10 else ():
        airborne_s = sum(stop - start for start, stop in flight.airborne)
        print(f"  {Path(flight.name).name}: {flight.measured_wh:.2f} Wh in {airborne_s:.0f} s")
    for reason in reasons:
        print(f"  {reason}")


def as_track(flight: Flight) -> Track:
    """The flight, with 10 s on the ground either side."""
    assert flight.voltage_v is not None
    elapsed_s = flight.time_s - flight.time_s[0] + 10.1
    time_s = np.arange(0.05, elapsed_s[-1] + 10, 1 / RATE_HZ)
    flying = (time_s > 10) & (time_s < elapsed_s[-1] + 0.1)
    columns = np.column_stack(
        [flight.voltage_v, flight.power_w, flight.position_m, flight.velocity_mps]
    )
    rows = np.column_stack([np.interp(time_s, elapsed_s, column) for column in columns.T])
    amps = np.where(flying, rows[:, 1] / rows[:, 0], 0.3)
    return Track(time_s, rows[:, 0], amps, rows[:, 2:5], rows[:, 5:] * flying[:, None], flying)


def peak_mb(path: Path) -> float:
    """Of Python's and numpy's allocations."""
    tracemalloc.start()
    read_flight(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def show_formats(flight: Flight, scratch: Path) -> None:
    track = as_track(flight)
    print(f"{flight.name}: {flight.measured_wh:.2f} Wh in {track.time_s[-1]:.0f} s")
    print("| format | Wh | read, s | peak MB | ten times as long: peak MB |\n|---|---|---|---|---|")
    for name, write in WRITERS.items():
        usual, long = (
            write(scratch / name, track),
            write(scratch / f"long_{name}", track.repeated(10)),
        )
        read_flight(usual)  # loads the format's library
        start_s = time.process_time()
        measured_wh = read_flight(usual).measured_wh
        read_s = time.process_time() - start_s
        peaks = f"{peak_mb(usual):.1f} | {peak_mb(long):.1f}"
        print(
            f"| {name} | {measured_wh:.2f} | {read_s:.2f} | {peaks} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path, metavar="FOLDER")
    parser.add_argument(
        "--flight", type=Path, metavar="LOG", help="one without gaps, to write into each format"
    )
    args = parser.parse_args()
    for folder in args.folders:
        show_folder(folder)
    if args.flight:
        with tempfile.TemporaryDirectory() as scratch:
            show_formats(read_flight(args.flight), Path(scratch))


if __name__ == "__main__":
    main()
