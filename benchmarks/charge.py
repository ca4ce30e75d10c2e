"""The estimate of the state of charge on real flights, as two Markdown tables.

    python benchmarks/charge.py FOLDER BATTERY_WH     # one aircraft's logs, and its stated battery

Each flight is replayed as if the autopilot had claimed a full battery. No log tells the true
charge, except one whose voltage collapses: there, what was left is what it went on to deliver.
"""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from dronetour_ros.energy.cells import identify
from dronetour_ros.energy.flight import STEP_S, Flight, Floats
from dronetour_ros.energy.logs.reading import read_flights
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.vehicle_state import Battery, VehicleState
from dronetour_ros.flight.estimation.soc import SocEstimator
from dronetour_ros.mission.drone import Linear9Spec
from dronetour_ros.mission.loading import load_drone

COLLAPSED_V = 3.1  # of a cell under load, over two seconds
ALARMS = (0.3, 0.2, 0.1)


def replay(flight: Flight, battery_wh: float) -> tuple[Floats, Floats]:
    """The count alone and the estimate, at each sample."""
    assert flight.voltage_v is not None
    gauge, used_ah, socs = SocEstimator(Settings()), 0.0, []
    hover = Linear9Spec(kind="linear9", coefficients=(0,) * 8 + (float(np.median(flight.power_w)),))
    sized = {"battery_wh": battery_wh, "power_model": hover}
    gauge.drone = load_drone("solo").model_copy(update=sized)

    def read(time_s: float, armed: bool, volts: float | None, amps: float) -> None:
        battery = Battery(time_s, armed, 1.0, volts, amps, used_ah)
        gauge.update(VehicleState(time_s=time_s + 0.01, armed=armed, battery=battery))

    for time_s in (0.0, 1.0, 2.0):
        read(time_s, False, flight.rest_voltage_v, 0.0)
    for k, (volts, watts) in enumerate(zip(flight.voltage_v, flight.power_w, strict=True)):
        used_ah += watts / volts * STEP_S / 3600
        read(3.0 + k * STEP_S, True, float(volts), float(watts / volts))
        socs.append(gauge.soc)
    return 1 - np.cumsum(flight.power_w) * STEP_S / 3600 / battery_wh, np.array(socs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("battery_wh", type=float)
    args = parser.parse_args()
    flights = [f for f in read_flights([args.folder])[0] if f.rest_voltage_v]
    collapsed, lowered = [], []
    for flight in flights:
        assert flight.voltage_v is not None and flight.rest_voltage_v
        pack = identify(flight.rest_voltage_v)
        assert pack
        count, estimate = replay(flight, args.battery_wh)
        smooth_v = np.convolve(flight.voltage_v, np.ones(10) / 10, "valid") / pack.cells
        if (low := np.flatnonzero(smooth_v < COLLAPSED_V)).size:
            end = int(low[0])
            cells = [f"{count[end]:.0%}", f"{estimate[end]:.0%}"]
            for alarm in ALARMS:
                below = np.flatnonzero(estimate[:end] < alarm)
                cells.append(f"{(end - below[0]) * STEP_S:.0f} s" if below.size else "never")
            collapsed.append(f"| {Path(flight.name).name.split('.')[0]} | {' | '.join(cells)} |")
        else:
            at_rest = pack.soc(flight.rest_voltage_v)
            lowered.append((count[-1] - (1 - at_rest) - estimate[-1], estimate[-1]))
    if collapsed:
        alarms = " | ".join(f"notice at {alarm:.0%}" for alarm in ALARMS)
        print(f"| collapsed | count alone | estimate | {alarms} |\n|{'---|' * 6}")
        print(*collapsed, sep="\n", end="\n\n")
    below, ends = np.array(lowered).T
    print("| other flights | below the count from rest voltage: median | 95th | ended under 3% |")
    print(f"|{'---|' * 4}")
    cells = [f"{np.median(below):.1%}", f"{np.quantile(below, 0.95):.1%}", str(sum(ends < 0.03))]
    print(f"| {len(below)} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
