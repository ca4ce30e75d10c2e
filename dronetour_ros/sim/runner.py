"""Runs vehicles on their sockets, against the wall clock."""

from __future__ import annotations

import math
import os
import select
import time
from collections.abc import Callable, Sequence

from dronetour_ros.sim.mavlink.transport import TcpLink, UdpLink
from dronetour_ros.sim.vehicle import SimVehicle

TICK_S = 0.005
MAX_CATCH_UP_S = 0.02  # of wall time; what a stall costs beyond this is never made up
MAX_STEP_S = 5.0  # of vehicle time between two looks at the sockets
MAX_UNPACED_S = 0.04  # of wall time after a pacer's tick
MAX_LEAD_S = 0.5  # of one vehicle's clock over another's
MAX_BYTES_PER_S = 300_000  # about 7000 messages, which a Python client can still read

Fleet = Sequence[tuple[SimVehicle, UdpLink | TcpLink]]


class Pacer:
    """A pipe on which the reader of the telemetry ticks whenever it has caught up.

    It also tells when the mission starts, which MAVLink does not.
    """

    TICK, START = b".", b"s"

    def __init__(self, descriptor: int, on_start: Callable[[], None] = lambda: None) -> None:
        self._descriptor, self._ticked_s, self._on_start = descriptor, -math.inf, on_start
        self.closed = False

    def is_behind(self, now_s: float) -> bool:
        if select.select([self._descriptor], [], [], 0)[0]:
            data = os.read(self._descriptor, 65536)
            self.closed, self._ticked_s = not data, now_s
            if self.START in data:
                self._on_start()
        return now_s - self._ticked_s > MAX_UNPACED_S


def run(
    fleet: Fleet, speedup: float, stopped: Callable[[], bool], pacer: Pacer | None = None
) -> None:
    """When the machine, the links or the pacer cannot keep up, vehicle time slows."""
    for vehicle, _ in fleet:
        vehicle.autopilot.patience = max(speedup, 1.0)
    last_s = due_s = time.monotonic()
    while not (stopped() or (pacer and pacer.closed)):
        ends = [end for _, link in fleet for end in link.ends]
        select.select(ends, [], [], max(due_s - time.monotonic(), 0.0))
        for vehicle, link in fleet:
            if data := link.read(0.0):
                vehicle.receive(data)
                link.write(vehicle.step(0.0))
        if (now_s := time.monotonic()) < due_s:
            continue
        if pacer and pacer.is_behind(now_s):
            last_s, due_s = now_s, now_s + TICK_S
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
