"""Moments, as files write them."""

from __future__ import annotations

import re
from datetime import datetime, timedelta, timezone, tzinfo

_ISO = re.compile(
    r"(\d{4})-(\d\d)-(\d\d)[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*"
    r"(?:(Z|UTC|GMT)?([+-])(\d\d?):?(\d\d)?|(Z|UTC|GMT))?",
    re.IGNORECASE,
)
EXAMPLE = "2027-04-12T07:30:00+02:00"


def parse_moment(text: str, zone: tzinfo | None = None) -> datetime:
    """ISO 8601, of which Python 3.10 reads too little. `zone` is for a time that has no offset.

    Raises ValueError with words for the user.
    """
    if not (found := _ISO.fullmatch(text.strip().replace("\u2212", "-"))):
        raise ValueError(f"{text[:40]!r} is no ISO time, such as {EXAMPLE}")
    *fields, seconds, _, sign, hours, minutes, utc = found.groups()
    if not (sign or utc or zone):
        raise ValueError(
            f"{text[:40]!r} could be local time or UTC. Add its offset, as in {EXAMPLE}, or Z"
        )
    try:
        if sign or utc:
            offset = timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
            zone = timezone(-offset if sign == "-" else offset)
        year, month, day, hour, minute = map(int, fields)
        seconds = float((seconds or "0").replace(",", "."))
        is_midnight = (hour, minute, seconds) == (24, 0, 0)
        moment = datetime(year, month, day, hour - is_midnight, minute, int(seconds), tzinfo=zone)
        if not 1900 < year < 3000:
            raise ValueError(year)
        return moment + timedelta(hours=is_midnight, seconds=seconds % 1)
    except ValueError:
        raise ValueError(f"{text[:40]!r} is no date and time in the calendar") from None
