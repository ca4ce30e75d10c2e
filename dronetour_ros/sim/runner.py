"""Runs a vehicle on a socket, against the wall clock."""

from __future__ import annotations

import time
from collections.abc import Callable

from dronetour_ros.sim.link import TcpLink, UdpLink
from dronetour_ros.sim.vehicle import SimVehicle

TICK_S = 0.005
MAX_CATCH_UP_S = 0.02  # of wall time; what a stall costs beyond this is never made up
MAX_STEP_S = 5.0  # of vehicle time between two looks at the socket
MAX_BYTES_PER_S = 300_000  # about 7000 messages, which a Python client can still read


def run(
    vehicle: SimVehicle, link: UdpLink | TcpLink, speedup: float, stopped: Callable[[], bool]
) -> None:
    """When the machine or the link cannot keep up, vehicle time slows; nothing is skipped."""
    vehicle.autopilot.patience = max(speedup, 1.0)
    last_s = due_s = time.monotonic()
    while not stopped():
        if data := link.read(max(due_s - time.monotonic(), 0.0)):
            vehicle.receive(data)
            link.write(vehicle.step(0.0))
        if (now_s := time.monotonic()) < due_s:
            continue
        sent = vehicle.step(min(min(now_s - last_s, MAX_CATCH_UP_S) * speedup, MAX_STEP_S))
        link.write(sent)
        last_s, due_s = now_s, now_s + max(TICK_S, len(sent) / MAX_BYTES_PER_S)
