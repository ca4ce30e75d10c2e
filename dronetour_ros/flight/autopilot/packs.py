"""The battery packs of one vehicle, as one battery."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

from dronetour_ros.flight.core.vehicle_state import Battery

_SAME_VOLTS = 0.2  # the packs that drive the motors differ by less than this share
_MISSED_ROUNDS = 12  # of the others' reports, after which a pack's last one is void
_SUM_WITHIN = 0.05


class Packs:
    """The last reading of each battery monitor.

    Their currents add up, and the emptiest pack stands for all. Unless `ids` names those that
    drive the motors, they are the ones at about the first one's voltage.
    """

    def __init__(self, ids: Collection[int] = ()) -> None:
        self._ids = ids
        self._readings: dict[int, tuple[int, Battery]] = {}
        self._reports = 0

    def add(self, pack: int, reading: Battery) -> Battery | None:
        """All packs together, or None if this one does not count."""
        if self._ids and pack not in self._ids:
            return None
        self._reports += 1
        self._readings[pack] = self._reports, reading
        oldest = self._reports - _MISSED_ROUNDS * len(self._readings)
        for lost in [key for key, (heard, _) in self._readings.items() if heard < oldest]:
            if reading.armed:  # it may still be giving current
                last = self._readings[lost][1]
                self._readings[lost] = 0, replace(last, drawn_a=None, used_ah=None)
            else:
                del self._readings[lost]
        packs = self._driving()
        if pack not in packs:
            return None
        if len(packs) == 1 and len(self._ids) <= 1:
            return replace(reading, packs=(pack,))
        each = list(packs.values())
        whole = len(each) >= len(self._ids)
        return replace(
            reading,
            soc=min((p.soc for p in each if p.soc is not None), default=None),
            volts=min((p.volts for p in each if p.volts is not None), default=None),
            drawn_a=_total([p.drawn_a for p in each]) if whole else None,
            used_ah=_total([p.used_ah for p in each]) if whole else None,
            packs=tuple(packs),
        )

    def _driving(self) -> dict[int, Battery]:
        packs = {key: self._readings[key][1] for key in sorted(self._readings)}
        if self._ids or len(packs) == 1:
            return packs
        first_v = next((pack.volts for pack in packs.values() if pack.volts), None)
        if first_v is None:
            return dict([next(iter(packs.items()))])
        packs = {
            key: pack
            for key, pack in packs.items()
            if pack.volts and math.isclose(pack.volts, first_v, rel_tol=_SAME_VOLTS)
        }
        # ArduPilot can have a monitor that reports the sum of the others.
        used_ah = _total([pack.used_ah for pack in packs.values()])
        for key, pack in packs.items() if used_ah and len(packs) > 2 else ():
            if used_ah and math.isclose(2 * (pack.used_ah or 0.0), used_ah, rel_tol=_SUM_WITHIN):
                return {other: packs[other] for other in packs if other != key}
        return packs


def _total(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return sum(known) if len(known) == len(values) else None
