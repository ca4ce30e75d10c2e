"""ArduPilot's own logs, binary (.bin) and text (.log).

pymavlink's reader indexes a whole file first, so its memory grows with the log. The format
describes itself in FMT records, and is streamed here.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator
from typing import IO

from dronetour_ros.energy.logs.recording import Channel, Recording

Record = tuple[str, dict[str, float]]

_MARK = b"\xa3\x95"
_FMT_TYPE, _FMT = 128, struct.Struct("<BB4s16s64s")
_CODES = {
    **{code: code for code in "bBhHiIfdqQ"},
    "c": "h",
    "C": "H",
    "e": "i",
    "E": "I",
    "L": "i",
    "M": "B",
    "g": "e",
    "n": "4s",
    "N": "16s",
    "Z": "64s",
    "a": "64s",
}
_SCALES = {**dict.fromkeys("cCeE", 0.01), "L": 1e-7}
_BATTERY = re.compile(r"BAT\d?|CURR|CUR2")
_ESTIMATORS = ("XKF", "NKF", "EKF")  # newest first
_WANTED = re.compile(rf"{_BATTERY.pattern}|[XNE]KF[12]|GPS|POS|BARO|EV")
_FLYING_BY_EVENT = {28: 1.0, 18: 0.0, 11: 0.0}  # NOT_LANDED, LAND_COMPLETE, DISARMED


def read_dataflash(stream: IO[bytes], *, is_text: bool) -> Recording:
    recording, time_s = Recording(), 0.0
    has_flags = False
    for name, fields in _text_records(stream) if is_text else _binary_records(stream):
        if "TimeUS" in fields:
            time_s = fields["TimeUS"] * 1e-6
        elif (key := "T" if name == "GPS" else "TimeMS") in fields:  # old events have no time
            time_s = fields[key] * 1e-3
        if name != "EV":
            try:
                _add(recording, time_s, name, fields)
            except KeyError:
                continue  # another firmware's record of the same name
        elif (flying := _FLYING_BY_EVENT.get(int(fields.get("Id", 0)))) is not None:
            # A log may begin in the air, so a landing alone says nothing of what came before.
            if flying and not has_flags:
                recording.add(Channel.FLYING, time_s - 1, 0.0)
                has_flags = True
            if has_flags:
                recording.add(Channel.FLYING, time_s, flying)
    return recording


def _add(recording: Recording, time_s: float, name: str, fields: dict[str, float]) -> None:
    if _BATTERY.fullmatch(name):
        by_name = int(name[-1]) - 1 if name[-1].isdigit() else 0
        instance = int(fields.get("Instance", fields.get("Inst", by_name)))
        recording.add_battery(time_s, fields["Volt"], fields["Curr"], instance)
        recording.add_percent(time_s, fields.get("RemPct", -1), instance)
    elif name == "BARO" and not fields.get("I"):
        recording.add(Channel.PRESSURE, time_s, fields["Press"])
        recording.add(Channel.HEIGHT, time_s, fields["Alt"], instance=len(_ESTIMATORS))
    elif name == "POS":
        recording.add(Channel.ALTITUDE, time_s, fields["Alt"])
    elif name == "GPS" and not fields.get("I") and fields["Status"] >= 3:
        recording.add(Channel.LAT_LON, time_s, fields["Lat"], fields["Lng"])
        recording.add(Channel.ALTITUDE, time_s, fields["Alt"], instance=1)
    elif name[:3] in _ESTIMATORS and not fields.get("C"):
        rank = _ESTIMATORS.index(name[:3])
        if name[3] == "1":
            velocity = fields["VE"], fields["VN"], -fields["VD"]
            recording.add(Channel.VELOCITY, time_s, *velocity, instance=rank)
            recording.add(Channel.EAST_NORTH, time_s, fields["PE"], fields["PN"], instance=rank)
            recording.add(Channel.HEIGHT, time_s, -fields["PD"], instance=rank)
        elif fields["VWE"] or fields["VWN"]:  # exactly 0 while the wind is not estimated
            recording.add(Channel.WIND, time_s, fields["VWE"], fields["VWN"], instance=rank)


def _scales(name: str, codes: str, columns: list[str], *, is_text: bool) -> list[float]:
    """Text logs are already scaled, but for the whole centivolts and centiamps of old firmware."""
    return [
        0.01
        if _BATTERY.fullmatch(name) and column in ("Volt", "Curr") and code in "hH"
        else (1.0 if is_text else _SCALES.get(code, 1.0))
        for code, column in zip(codes, columns, strict=False)
    ]


def _binary_records(stream: IO[bytes]) -> Iterator[Record]:
    layouts: dict[int, tuple[str, struct.Struct, list[str], list[float]]] = {}
    lengths = {_FMT_TYPE: 3 + _FMT.size}
    for kind, body in _frames(stream, lengths):
        if kind in layouts:
            name, layout, columns, scales = layouts[kind]
            values = zip(columns, layout.unpack(body), scales, strict=False)
            yield name, {c: v * scale for c, v, scale in values if not isinstance(v, bytes)}
        elif kind == _FMT_TYPE:
            kind, length, *texts = _FMT.unpack(body)
            if kind in lengths or length < 3:
                continue
            lengths[kind] = length
            name, codes, names = (text.split(b"\0")[0].decode(errors="replace") for text in texts)
            if _WANTED.fullmatch(name) and set(codes) <= _CODES.keys():
                layout, columns = (
                    struct.Struct("<" + "".join(map(_CODES.__getitem__, codes))),
                    names.split(","),
                )
                if layout.size == length - 3:
                    layouts[kind] = (
                        name,
                        layout,
                        columns,
                        _scales(name, codes, columns, is_text=False),
                    )


def _frames(stream: IO[bytes], lengths: dict[int, int]) -> Iterator[tuple[int, bytes]]:
    """Records have no checksum, so one counts only if the next one's mark follows it."""
    data, at, is_last = b"", 0, False
    while not is_last:
        block = stream.read(2**16)
        data, at, is_last = data[at:] + block, 0, not block
        limit = len(data) - (2 if is_last else 260)
        while at < limit:
            end = at + lengths.get(data[at + 2], len(data) + 1)
            if data.startswith(_MARK, at) and (data.startswith(_MARK, end) or end == len(data)):
                yield data[at + 2], data[at + 3 : end]
                at = end
            else:
                found = data.find(_MARK, at + 1)
                at = found if found >= 0 else len(data) - 1


def _text_records(stream: IO[bytes]) -> Iterator[Record]:
    layouts: dict[bytes, tuple[list[str], list[float]]] = {}
    for line in iter(lambda: stream.readline(2**16), b""):
        key, _, rest = line.removeprefix(b"\xef\xbb\xbf").partition(b",")
        if key == b"FMT":
            cells = [cell.strip() for cell in rest.decode(errors="replace").split(",")]
            if len(cells) > 4 and _WANTED.fullmatch(cells[2]):
                scales = _scales(cells[2], cells[3], cells[4:], is_text=True)
                layouts[cells[2].encode()] = cells[4:], scales
        elif key in layouts and line.endswith(b"\n"):
            columns, scales = layouts[key]
            try:
                values = zip(columns, rest.split(b","), scales, strict=True)
                yield key.decode(), {column: float(v) * scale for column, v, scale in values}
            except ValueError:
                continue  # a damaged line
