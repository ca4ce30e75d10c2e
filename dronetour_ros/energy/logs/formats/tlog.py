"""Telemetry logs: MAVLink packets, each after the microsecond at which it was received."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import IO, Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.energy.logs.recording import Channel, Recording, UnusableLogError

_STAMP_BYTES = 8
_LONGEST_RECORD = _STAMP_BYTES + 280
_NO_VOLTAGE = 65535
_REBOOT_S = 5.0
_WANTED = {
    getattr(mav, f"MAVLINK_MSG_ID_{name}")
    for name in (
        *("HEARTBEAT", "SYS_STATUS", "BATTERY_STATUS", "GLOBAL_POSITION_INT", "LOCAL_POSITION_NED"),
        *("EXTENDED_SYS_STATE", "SCALED_PRESSURE", "WIND", "WIND_COV"),
    )
}


class _Sender:
    """One component on the link, with its messages put on its own clock.

    Radios deliver in bursts and simulators run fast, so the time of receipt is used only for
    messages without a time of their own, and across a reboot.
    """

    def __init__(self) -> None:
        self.recording = Recording()
        self.is_autopilot = False
        self.has_position = False
        self.system_battery = Recording()  # SYS_STATUS, which repeats the first battery
        self._boot_s: float | None = None
        self._received_s = self._offset_s = 0.0
        self._untimed: list[tuple[float, Any]] = []

    def take(self, received_s: float, message: Any) -> None:
        if message.get_type() == "HEARTBEAT":
            self.is_autopilot |= message.autopilot != mav.MAV_AUTOPILOT_INVALID
            return
        if not hasattr(message, "time_boot_ms"):
            self._untimed.append((received_s, message))
            if len(self._untimed) > 1000:
                self.flush()
            return
        boot_s = message.time_boot_ms * 1e-3
        if self._boot_s is None:
            self._boot_s, self._received_s = boot_s, received_s
        elif boot_s < self._boot_s - _REBOOT_S:
            elapsed_s = max(received_s - self._received_s, _REBOOT_S)
            self._offset_s += self._boot_s + elapsed_s - boot_s
            self._boot_s = boot_s - elapsed_s
        span_s = received_s - self._received_s
        self.flush(pace=(boot_s - self._boot_s) / span_s if span_s > 0 else 1.0)
        self._boot_s, self._received_s = boot_s, received_s
        self._add(boot_s + self._offset_s, message)

    def flush(self, pace: float = 1.0) -> None:
        """Place the untimed messages after the last timed one."""
        start_s = (self._boot_s or 0.0) + self._offset_s
        for received_s, message in self._untimed if self._boot_s is not None else ():
            self._add(start_s + (received_s - self._received_s) * pace, message)
        self._untimed.clear()

    def _add(self, time_s: float, m: Any) -> None:
        add, kind = self.recording.add, m.get_type()
        if kind == "BATTERY_STATUS":
            millivolts = sum(mv for mv in (*m.voltages, *m.voltages_ext) if mv != _NO_VOLTAGE)
            self.recording.add_battery(time_s, millivolts / 1000, _amps(m), m.id)
        elif kind == "SYS_STATUS":
            self.recording.add_percent(time_s, m.battery_remaining)
            self.system_battery.add_battery(
                time_s, m.voltage_battery % _NO_VOLTAGE / 1000, _amps(m)
            )
        elif kind == "GLOBAL_POSITION_INT" and (m.lat or m.lon):
            self.has_position = True
            add(Channel.LAT_LON, time_s, m.lat * 1e-7, m.lon * 1e-7)
            add(Channel.ALTITUDE, time_s, m.alt / 1000)
            add(Channel.VELOCITY, time_s, m.vy / 100, m.vx / 100, -m.vz / 100)
        elif kind == "LOCAL_POSITION_NED":
            self.has_position = True
            add(Channel.VELOCITY, time_s, m.vy, m.vx, -m.vz, instance=1)
        elif kind == "EXTENDED_SYS_STATE" and m.landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
            add(Channel.FLYING, time_s, m.landed_state != mav.MAV_LANDED_STATE_ON_GROUND)
        elif kind == "SCALED_PRESSURE":
            add(Channel.PRESSURE, time_s, m.press_abs * 100)
        elif kind == "WIND" and m.speed and math.isfinite(m.direction):
            bearing = math.radians(m.direction)
            add(Channel.WIND, time_s, -m.speed * math.sin(bearing), -m.speed * math.cos(bearing))
        elif kind == "WIND_COV" and (m.wind_x or m.wind_y):
            add(Channel.WIND, time_s, m.wind_y, m.wind_x)


def read_tlog(stream: IO[bytes]) -> Recording:
    senders: dict[tuple[int, int], _Sender] = defaultdict(_Sender)
    for received_s, message in _messages(stream):
        senders[message.get_srcSystem(), message.get_srcComponent()].take(received_s, message)
    if not senders:
        raise UnusableLogError("holds no MAVLink telemetry.")
    for sender in senders.values():
        sender.flush()
    aircraft = {
        system: sender
        for (system, component), sender in senders.items()
        if sender.has_position and (sender.is_autopilot or component == mav.MAV_COMP_ID_AUTOPILOT1)
    }
    if not aircraft:
        raise UnusableLogError("no flight: no autopilot in it reports its position.")
    system = max(aircraft, key=lambda number: _distance_m(aircraft[number].recording))
    recording = aircraft[system].recording
    if len(aircraft) > 1:
        recording.notes.append(
            f"of its {len(aircraft)} aircraft, only system {system} is read, which flew furthest"
        )
    _fall_back(recording, aircraft[system].system_battery)
    return recording


def _amps(message: Any) -> float:
    return math.nan if message.current_battery == -1 else message.current_battery / 100


def _distance_m(recording: Recording) -> float:
    velocity = recording.get(Channel.VELOCITY)
    return 0.0 if velocity is None else float(abs(velocity.values).sum())


def _fall_back(recording: Recording, system_battery: Recording) -> None:
    """SYS_STATUS adds readings to a single battery: PX4 sends BATTERY_STATUS only every 2 s."""
    numbers = list(recording.instances(Channel.POWER))
    if len(numbers) <= 1:
        for channel in (Channel.POWER, Channel.VOLTAGE):
            if (series := system_battery.get(channel)) is not None:
                recording.extend(channel, series.time_s, series.values, instance=sum(numbers))


def _messages(stream: IO[bytes]) -> Iterator[tuple[float, Any]]:
    """The messages that matter. After damage, reading goes on at the next plausible packet."""
    decoder = mav.MAVLink(None)
    data, at, is_last = b"", 0, False
    while not is_last:
        block = stream.read(2**16)
        data, at, is_last = data[at:] + block, 0, not block
        limit = len(data) - (2 * _STAMP_BYTES if is_last else _LONGEST_RECORD)
        while at < limit:
            start = at + _STAMP_BYTES
            message_id, length = _framing(data, start)
            if data[at] or not length:  # a time before the year 4000 begins with a zero byte
                at += 1
                continue
            if message_id in _WANTED:
                try:
                    message = decoder.decode(bytearray(data[start : start + length]))
                except mav.MAVError:
                    at += 1
                    continue
                yield int.from_bytes(data[at:start], "big") * 1e-6, message
            at = start + length


def _framing(data: bytes, start: int) -> tuple[int, int]:
    """A packet's message id and its length, which is 0 if there is no packet."""
    if data[start] == mav.PROTOCOL_MARKER_V1:
        return data[start + 5], data[start + 1] + 8
    if data[start] == mav.PROTOCOL_MARKER_V2:
        signature = 13 if data[start + 2] & mav.MAVLINK_IFLAG_SIGNED else 0
        return int.from_bytes(data[start + 7 : start + 10], "little"), data[
            start + 1
        ] + 12 + signature
    return 0, 0
