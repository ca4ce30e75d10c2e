"""Fetching a wind forecast from Open-Meteo."""

from __future__ import annotations

import urllib.error
from http.client import HTTPException
from urllib.parse import urlencode

from dronetour_ros.errors import InputError
from dronetour_ros.io.download import get
from dronetour_ros.mission.places import Point

ADDRESS = "https://api.open-meteo.com/v1/forecast"
MAX_DAYS = 16
_HEIGHTS_M = 10, 80, 120, 180
_MOST_BYTES, _WITHIN_S = 8 * 2**20, 120.0


def fetch(place: Point, days: int, address: str = ADDRESS) -> str:
    """The reply as it comes. It tells the service where the place is, to about 100 m."""
    if not address.startswith(("https://", "http://")):
        raise InputError("--url: must be an http or https address.")
    winds = [
        f"wind_{what}_{height_m}m" for height_m in _HEIGHTS_M for what in ("speed", "direction")
    ]
    query = {
        "latitude": f"{place.lat:.3f}",
        "longitude": f"{place.lon:.3f}",
        "hourly": ",".join([*winds, "wind_gusts_10m"]),
        "wind_speed_unit": "ms",
        "timezone": "auto",
        "forecast_days": days,
    }
    asked = address + ("&" if "?" in address else "?") + urlencode(query, safe=",")
    shown = address.partition("?")[0]  # which may hold a key
    try:
        return get(asked, _MOST_BYTES, _WITHIN_S).decode("utf-8", "replace")
    except urllib.error.HTTPError as error:
        said = error.read(300).decode("utf-8", "replace")
        raise InputError(f"{shown}: the server answered {error.code}: {said!r}.") from None
    except (OSError, HTTPException, ValueError) as error:
        why = getattr(error, "reason", error)
        raise InputError(f"{shown}: could not be fetched: {why}. Run it again.") from None
