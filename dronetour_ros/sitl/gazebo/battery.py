"""The program that drains one SITL's battery by the effort of its rotors in Gazebo.

Gazebo's own battery drains a constant load. Here the power follows the propeller law, the cube
of each rotor's speed, and is scaled so that a calm hover draws what the mission's drone does.
"""

from __future__ import annotations

import argparse
import contextlib
import signal
import sys
import time
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import Any

from dronetour_ros.flight.mavlink.codec import Message, mav
from dronetour_ros.flight.mavlink.transport import open_link
from dronetour_ros.sitl.gazebo.topics import Echo, time_s
from dronetour_ros.sitl.gazebo.vehicle import AIRFRAMES, rotor_topic
from dronetour_ros.sitl.programs import AMPS_PER_VOLT

_AT_REST = 1e-4  # of the effort to hover
_PACE_OVER_S, _KEEPS_PACE = 20.0, 0.8
_CELLS, _NO_CELL, _NO_TEMPERATURE = 3, 0xFFFF, 0x7FFF
_FEEDER = 244, mav.MAV_COMP_ID_BATTERY  # no ground station, whose heartbeat a failsafe watches


def efforts(
    messages: Iterable[dict[str, Any]], hover_radps: float
) -> Iterator[tuple[float, float]]:
    """Gazebo's time, and the rotors' power as a share of a hover's."""
    speeds_radps: dict[str, float] = {}
    last_s = 0.0
    for message in messages:
        if (now_s := time_s(message)) > last_s:
            if speeds_radps:
                effort = fmean((speed / hover_radps) ** 3 for speed in speeds_radps.values())
                yield last_s, effort if effort > _AT_REST else 0.0
            last_s = now_s
        speeds_radps[message["entityName"]] = abs(message.get("angularVelocity", {}).get("z", 0.0))


class Pack:
    """A battery at a constant voltage. Like PX4's own, it is full again once the rotors stop."""

    def __init__(self, battery_wh: float, volts: float) -> None:
        self._capacity_ah, self._volts = battery_wh / volts, volts
        self._amps = self._used_ah = self._sortie_ah = 0.0

    def draw(self, watts: float, step_s: float) -> None:
        self._amps = watts / self._volts
        self._used_ah += self._amps * step_s / 3600
        self._sortie_ah = self._sortie_ah + self._amps * step_s / 3600 if watts else 0.0

    def for_ardupilot(self, system: int) -> Message:
        """It takes no battery over MAVLink. Its sensor reads 0 V, so the offset is the current."""
        offset_v, kind = -self._amps / AMPS_PER_VOLT, mav.MAV_PARAM_TYPE_REAL32
        return mav.MAVLink_param_set_message(system, 1, b"BATT_AMP_OFFSET", offset_v, kind)

    def for_px4(self) -> Message:
        cells_mv = [round(1000 * self._volts / _CELLS)] * _CELLS + [_NO_CELL] * (10 - _CELLS)
        percent = max(int(100 * (1 - self._sortie_ah / self._capacity_ah)), 0)
        used = min(round(100 * self._amps), 0x7FFF), round(1000 * self._used_ah), -1
        return mav.MAVLink_battery_status_message(
            0, 0, 0, _NO_TEMPERATURE, cells_mv, *used, percent
        )


class Pace:
    """The watch on whether Gazebo runs as fast as it was asked to."""

    def __init__(self, speedup: float) -> None:
        self._speedup = speedup
        self._from: tuple[float, float] | None = None

    def complaint(self, gazebo_s: float, wall_s: float) -> str | None:
        """Once, and not of the start-up."""
        if self._from is None and gazebo_s > _PACE_OVER_S:
            self._from = gazebo_s, wall_s
        if not (self._speedup and self._from and wall_s - self._from[1] >= _PACE_OVER_S):
            return None
        made, asked = (gazebo_s - self._from[0]) / (wall_s - self._from[1]), self._speedup
        self._from = gazebo_s, wall_s
        if made >= _KEEPS_PACE * asked:
            return None
        self._speedup = 0.0
        return f"Gazebo makes only {made:.1f} times real time on this computer, not {asked:g}."


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("gz", "autopilot", "drone", "connect"):
        parser.add_argument(f"--{name}", required=True)
    for name in ("hover-w", "battery-wh", "volts", "speedup"):
        parser.add_argument(f"--{name}", type=float, required=True)
    parser.add_argument("--system", type=int, required=True)
    args = parser.parse_args()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt):
        _run(args)
        return 1  # the topic has ended
    return 0


def _run(args: argparse.Namespace) -> None:
    pack, pace, last_s = Pack(args.battery_wh, args.volts), Pace(args.speedup), 0.0
    # PX4 takes the battery of another component of its own system for its own.
    is_px4 = args.autopilot == "px4"
    codec = mav.MAVLink(None, args.system if is_px4 else _FEEDER[0], _FEEDER[1])
    with (
        contextlib.closing(open_link(args.connect)) as link,
        contextlib.closing(Echo(args.gz, rotor_topic(args.drone))) as rotors,
    ):
        for now_s, effort in efforts(rotors, AIRFRAMES[args.autopilot].hover_radps):
            pack.draw(effort * args.hover_w, now_s - last_s)
            last_s = now_s
            link.read(time.monotonic())
            link.write((pack.for_px4() if is_px4 else pack.for_ardupilot(args.system)).pack(codec))
            if complaint := pace.complaint(now_s, time.monotonic()):
                print(complaint, flush=True)


if __name__ == "__main__":
    sys.exit(main())
