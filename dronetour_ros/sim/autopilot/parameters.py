"""A small parameter table. Limits and `values` act on the flight; the rest are fixed."""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping

from dronetour_ros.sim.autopilot.guidance import Guidance
from dronetour_ros.sim.mavlink.codec import Codec, Message, mav

Tunable = Mapping[str, tuple[str, float]]  # name: the field of Limits, and its units per SI unit
LIMIT_RANGE = (0.05, 10_000.0)


class Parameters:
    """The autopilot's end of the MAVLink parameter protocol."""

    def __init__(
        self,
        wire: Codec,
        guidance: Guidance,
        tunable: Tunable,
        values: dict[str, float],
        fixed: Mapping[str, float],
        bytewise: bool,
    ) -> None:
        """`bytewise` is PX4's way: an integer's bits travel in the float, not its value."""
        self._wire, self._guidance, self._bytewise = wire, guidance, bytewise
        self._tunable, self._values, self._fixed = tunable, values, fixed
        self._names = sorted([*tunable, *values, *fixed])
        self.handlers = {
            "PARAM_REQUEST_LIST": self._on_list,
            "PARAM_REQUEST_READ": self._on_read,
            "PARAM_SET": self._on_set,
        }

    def _on_list(self, _: Message) -> None:
        for name in self._names:
            self._send(name)

    def _on_read(self, message: Message) -> None:
        if 0 <= message.param_index < len(self._names):
            self._send(self._names[message.param_index])
        elif message.param_id in self._names:
            self._send(message.param_id)

    def _on_set(self, message: Message) -> None:
        """The answer carries the value now in force, which is how MAVLink refuses."""
        name, value = message.param_id, message.param_value
        whole = isinstance(self._values.get(name), int)
        if self._bytewise and whole:
            (value,) = struct.unpack("<i", struct.pack("<f", value))
        if not self._bytewise or whole == (message.param_type == mav.MAV_PARAM_TYPE_INT32):
            self.set(name, value)
        if name in self._names:
            self._send(name)

    def set(self, name: str, value: float) -> None:
        if name in self._tunable:
            field, scale = self._tunable[name]
            value /= scale
            if LIMIT_RANGE[0] <= value <= LIMIT_RANGE[1] or (field, value) == ("max_leg_m", 0):
                setattr(self._guidance.limits, field, value)
                setattr(self._guidance.active, field, value)
        elif name in self._values and math.isfinite(value) and abs(value) < 2**31:
            self._values[name] = int(value) if isinstance(self._values[name], int) else value

    def _send(self, name: str) -> None:
        if name in self._tunable:
            field, scale = self._tunable[name]
            value = float(getattr(self._guidance.limits, field) * scale)
        else:
            value = self._values[name] if name in self._values else self._fixed[name]
        kind = mav.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mav.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int) and self._bytewise:
            (value,) = struct.unpack("<f", struct.pack("<i", value))
        place = (len(self._names), self._names.index(name))
        self._wire.send("param_value", name.encode(), value, kind, *place)
