"""Whether a flight is of the mission that the page shows under Plan."""

from __future__ import annotations

from dronetour_ros.flight.fleet.mission_updates import MEASURED
from dronetour_ros.mission.model import Mission
from dronetour_ros.station.draft import Document

_DEFAULTS = {key: field.default for key, field in Mission.model_fields.items()}


def is_as_edited(
    document: Document, first: Document, revised: Document | None, closed: tuple[str, ...]
) -> bool:
    """A change that was sent in flight counts once a revised plan has it."""
    from_the_first = _differences(first, document)
    if revised is None:
        return not from_the_first
    flown = _as_drawn(revised, document, closed)
    return _differences(flown, document) <= set(MEASURED) - from_the_first


def _differences(flown: Document, document: Document) -> set[str]:
    """The planner node puts in the charge that it measures."""
    keys = (k for k, usual in _DEFAULTS.items() if flown.get(k, usual) != document.get(k, usual))
    return set(keys) - {"start_soc"}


def _as_drawn(flown: Document, document: Document, closed: tuple[str, ...]) -> Document:
    """A replan keeps the stations that were taken out, and writes down where drones stand."""
    drawn = {pad["name"]: pad for pad in document["stations"]}
    stations = [
        _with_spots_of(pad, drawn.get(pad["name"], {}))
        for pad in flown["stations"]
        if pad["name"] in drawn or pad["name"] not in closed
    ]
    base = _with_spots_of(flown["base"], document.get("base", {}))
    return flown | {"base": base, "stations": stations}


def _with_spots_of(pad: Document, drawn: Document) -> Document:
    return {key: value for key, value in pad.items() if key != "spots" or key in drawn}
