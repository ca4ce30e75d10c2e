"""How the mission of a flight differs from the one that the page shows under Plan."""

from __future__ import annotations

from dronetour_ros.flight.fleet.mission_updates import MEASURED
from dronetour_ros.importing.collecting.wording import some
from dronetour_ros.mission.model import Mission
from dronetour_ros.station.draft import NOUNS, Document

_MOST_NAMED = 20
_DEFAULTS = {key: field.default for key, field in Mission.model_fields.items()}


def as_flown(
    document: Document, first: Document, revised: Document | None, closed: tuple[str, ...]
) -> Document:
    """The mission in force, less what the flight has only measured.

    A change that was sent in flight counts once a revised plan has it.
    """
    flown = _as_drawn(revised, document, closed) if revised else first
    kept = {"start_soc", *(set(MEASURED) - _differences(first, document))}
    if _by_name(flown["stations"], "").keys() != _by_name(document["stations"], "").keys():
        kept.discard("stations")
    return {key: value for key, value in flown.items() if key not in kept} | {
        key: document[key] for key in kept if key in document
    }


def changes(flown: Document, document: Document) -> list[str]:
    """What sending `document` would do to that mission. What it takes away comes first."""
    found: dict[str, list[str]] = {"Removes": [], "Changes": [], "Adds": []}
    for key in sorted(_differences(flown, document)):
        if key not in NOUNS:
            found["Changes"].append(key)
            continue
        before, after = (_by_name(each.get(key) or [], NOUNS[key]) for each in (flown, document))
        found["Removes"] += (name for name in before if name not in after)
        found["Adds"] += (name for name in after if name not in before)
        altered = [name for name in before if after.get(name, before[name]) != before[name]]
        found["Changes"] += altered or [key] * (before.keys() == after.keys())
    return [f"{verb} {some(names, _MOST_NAMED)}." for verb, names in found.items() if names]


def _by_name(items: list[Document], noun: str) -> dict[str, Document]:
    """A zone may have no name, or share one."""
    named: dict[str, Document] = {}
    for item in items:
        name = f"{noun} '{item['name']}'" if "name" in item else f"an unnamed {noun}"
        named[f"{name} ({len(named) + 1})" if name in named else name] = item
    return named


def _differences(flown: Document, document: Document) -> set[str]:
    return {
        key
        for key, usual in _DEFAULTS.items()
        if flown.get(key, usual) != document.get(key, usual)
        and not (key in NOUNS and not flown.get(key) and not document.get(key))
    }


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
