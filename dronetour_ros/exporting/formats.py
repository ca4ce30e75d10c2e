"""Every export format, by name."""

from __future__ import annotations

from collections.abc import Callable

from dronetour_ros.errors import InputError
from dronetour_ros.exporting import maps, sorties, table, wpml
from dronetour_ros.flight.core.sortie import Stage
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan

BY_SORTIE: dict[str, tuple[str, Callable[[Mission, Stage, str | None], str | bytes]]] = {
    "qgc": (".plan", sorties.qgc_text),
    "waypoints": (".waypoints", sorties.waypoints_text),
    "wpml": (".kmz", wpml.wpml_kmz),
}
_WHOLE = {
    "kml": maps.kml_text,
    "geojson": maps.geojson_text,
    "gpx": maps.gpx_text,
    "csv": table.csv_text,
}
FORMATS = (*BY_SORTIE, *_WHOLE, "html")


def export(plan: Plan, format: str, autopilot: str | None = None) -> dict[str, bytes]:
    """The content of each file, by its name. For wpml, `autopilot` names DJI's aircraft."""
    if format in BY_SORTIE:
        suffix, write = BY_SORTIE[format]
        stages = sorties.named_stages(plan)
        files = {name + suffix: write(plan.mission, stage, autopilot) for name, stage in stages}
        return {
            name: data.encode() if isinstance(data, str) else data for name, data in files.items()
        }
    if format == "html":
        from dronetour_ros.exporting.report import plan_report  # matplotlib is slow to import

        return {"plan.html": plan_report(plan).encode()}
    if format not in _WHOLE:
        raise InputError(f"format: '{format}' is not one of {', '.join(FORMATS)}.")
    return {f"plan.{format}": _WHOLE[format](plan).encode()}
