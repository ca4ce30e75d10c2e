"""PX4's ULog.

pyulog keeps all it reads, so it is handed the log in pieces: the definitions, then a stretch of
the topics that matter.
"""

from __future__ import annotations

import contextlib
import io
import struct
from collections.abc import Iterator
from typing import IO, Any

import numpy as np
from pyulog import ULog

from dronetour_ros.energy.flight import Floats
from dronetour_ros.energy.logs.recording import Channel, Recording, UnusableLogError

Fields = dict[str, Any]

_PIECE_BYTES = 2**18
_FILE_HEADER_BYTES = 16
_KINDS = b"BFIMPQARDLCSO"
_SYNC = b"\x2f\x73\x13\x20\x25\x0c\xbb\x12"


def read_ulog(stream: IO[bytes]) -> Recording:
    recording = Recording()
    for piece in _pieces(stream):
        try:
            with contextlib.redirect_stdout(io.StringIO()):  # pyulog prints its complaints
                topics = ULog(io.BytesIO(piece)).data_list
            for topic in topics:
                time_s = topic.data["timestamp"] * 1e-6
                _TOPICS[topic.name](recording, time_s, topic.data, topic.multi_id)
        except (KeyError, IndexError, TypeError, ValueError, struct.error) as error:
            raise UnusableLogError(
                f"the ULog's definitions are damaged or unknown: {error}."
            ) from None
    return recording


def _pieces(stream: IO[bytes]) -> Iterator[bytes]:
    definitions = bytearray(stream.read(_FILE_HEADER_BYTES))
    data = bytearray()
    wanted: set[bytes] = set()
    for message in _messages(stream):
        kind = message[2:3]
        if kind == b"D" and message[3:5] in wanted:
            data += message
            if len(data) > _PIECE_BYTES:
                yield bytes(definitions + data)
                data.clear()
        elif kind == b"F" and not wanted:
            definitions += message
        elif kind == b"A" and message[6:].decode(errors="replace") in _TOPICS:
            definitions += message
            wanted.add(message[4:6])
    if data:
        yield bytes(definitions + data)


def _messages(stream: IO[bytes]) -> Iterator[bytes]:
    """Whole messages. After damage, reading goes on at the next sync mark."""
    while len(header := stream.read(3)) == 3:
        if header[2] not in _KINDS:
            window = header
            while window != _SYNC and (byte := stream.read(1)):
                window = window[-7:] + byte
            continue
        size = header[0] | header[1] << 8
        body = stream.read(size)
        if len(body) == size:
            yield header + body


def _valid(fields: Fields, name: str, flag: str) -> Floats:
    return np.where(fields.get(flag, True), fields[name].astype(float), np.nan)


def _battery(recording: Recording, time_s: Floats, fields: Fields, instance: int) -> None:
    volts, amps = _valid(fields, "voltage_v", "connected"), fields["current_a"]
    volts[volts <= 0] = np.nan
    if "remaining" in fields:
        percent = np.where(fields["remaining"] >= 0, 100 * fields["remaining"], np.nan)
        recording.extend(Channel.PERCENT, time_s, percent, instance=instance)
    recording.extend(Channel.VOLTAGE, time_s, volts, instance=instance)
    recording.extend(
        Channel.POWER, time_s, np.where(amps == -1, np.nan, volts * amps), instance=instance
    )


def _local_position(recording: Recording, time_s: Floats, fields: Fields, instance: int) -> None:
    north, east = (_valid(fields, axis, "xy_valid") for axis in "xy")
    up = -_valid(fields, "z", "z_valid")
    velocity = [
        _valid(fields, "vy", "v_xy_valid"),
        fields["vx"],
        -_valid(fields, "vz", "v_z_valid"),
    ]
    recording.extend(Channel.EAST_NORTH, time_s, east, north, instance=instance)
    recording.extend(Channel.HEIGHT, time_s, up, instance=instance)
    recording.extend(Channel.VELOCITY, time_s, *velocity, instance=instance)
    if "ref_alt" in fields:
        recording.extend(Channel.ALTITUDE, time_s, up + _valid(fields, "ref_alt", "z_global"))


def _land_detected(recording: Recording, time_s: Floats, fields: Fields, instance: int) -> None:
    recording.extend(Channel.FLYING, time_s, fields["landed"] == 0, instance=instance)


def _air_data(recording: Recording, time_s: Floats, fields: Fields, instance: int) -> None:
    # Its temperature and density are those inside the flight controller.
    recording.extend(Channel.PRESSURE, time_s, fields["baro_pressure_pa"], instance=instance)


def _wind(recording: Recording, time_s: Floats, fields: Fields, instance: int) -> None:
    wind = np.column_stack([fields["windspeed_east"], fields["windspeed_north"]])
    estimated = (wind != 0).any(axis=1)
    recording.extend(Channel.WIND, time_s[estimated], wind[estimated], instance=instance)


_TOPICS = {
    "battery_status": _battery,
    "vehicle_local_position": _local_position,
    "vehicle_land_detected": _land_detected,
    "vehicle_air_data": _air_data,
    "wind": _wind,
    "wind_estimate": _wind,
}
