"""Runs vehicles on their sockets, against the wall clock."""

from __future__ import annotations

import math
import select
import time
from collections.abc import Callable, Sequence

from dronetour_ros.sim.link import TcpLink, UdpLink
from dronetour_ros.sim.vehicle import SimVehicle

TICK_S = 0.005
MAX_CATCH_UP_S = 0.02  # of wall time; what a stall costs beyond this is never made up
MAX_STEP_S = 5.0  # of vehicle time between two looks at the sockets
MAX_LEAD_S = 0.5  # of one vehicle's clock over another's
MAX_BYTES_PER_S = 300_000  # about 7000 messages, which a Python client can still read

Fleet = Sequence[tuple[SimVehicle, UdpLink | TcpLink]]


def run(fleet: Fleet, speedup: float, stopped: Callable[[], bool]) -> None:
    """When the machine or the links cannot keep up, vehicle time slows; nothing is skipped."""
    for vehicle, _ in fleet:
        vehicle.autopilot.patience = max(speedup, 1.0)
    last_s = due_s = time.monotonic()
    while not stopped():
        ends = [end for _, link in fleet for end in link.ends]
        select.select(ends, [], [], max(due_s - time.monotonic(), 0.0))
        for vehicle, link in fleet:
            if data := link.read(0.0):
                vehicle.receive(data)
                link.write(vehicle.step(0.0))
        if (now_s := time.monotonic()) < due_s:
            continue
        sent = _step(fleet, min(min(now_s - last_s, MAX_CATCH_UP_S) * speedup, MAX_STEP_S))
        last_s, due_s = now_s, now_s + max(TICK_S, sent / MAX_BYTES_PER_S)


def _step(fleet: Fleet, dt_s: float) -> int:
    """Returns the number of bytes sent."""
    turns = max(math.ceil(dt_s / MAX_LEAD_S), 1) if len(fleet) > 1 else 1
    rounds = [[vehicle.step(dt_s / turns) for vehicle, _ in fleet] for _ in range(turns)]
    sent = [b"".join(parts) for parts in zip(*rounds, strict=True)]
    for (_, link), data in zip(fleet, sent, strict=True):
        link.write(data)
    return sum(map(len, sent))
