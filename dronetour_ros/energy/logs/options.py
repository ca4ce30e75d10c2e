"""What a user can say about logs that the logs do not say themselves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

MAX_PAYLOAD_KG = 500.0
WIND_KINDS = ("true", "apparent-north", "apparent-nose", "apparent-nose-ccw", "none")


@dataclass(frozen=True)
class LogOptions:
    """What the user says about logs that they do not say themselves."""

    payload_kg: float | None = None  # for every log that `payloads` does not list
    payloads: Path | None = None  # a table of log names and payloads
    columns: Mapping[str, str] = field(default_factory=dict)  # quantity: "HEADER" or "HEADER:UNIT"
    wind_kind: str | None = None  # one of WIND_KINDS; None decides from the data
