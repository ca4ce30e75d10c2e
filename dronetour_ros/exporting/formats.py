"""Every export format, by name."""

from __future__ import annotations

from dronetour_ros.errors import InputError
from dronetour_ros.exporting import maps, sorties, table
from dronetour_ros.mission.plan import Plan

BY_SORTIE = {
    "qgc": (".plan", sorties.qgc_text),
    "waypoints": (".waypoints", sorties.waypoints_text),
}
_WHOLE = {
    "kml": maps.kml_text,
    "geojson": maps.geojson_text,
    "gpx": maps.gpx_text,
    "csv": table.csv_text,
}
FORMATS = (*BY_SORTIE, *_WHOLE, "html")


def export(plan: Plan, format: str, autopilot: str | None = None) -> dict[str, bytes]:
    """The content of each file, by its name."""
    if format in BY_SORTIE:
        suffix, write = BY_SORTIE[format]
        stages = sorties.named_stages(plan)
        return {
            name + suffix: write(plan.mission, stage, autopilot).encode() for name, stage in stages
        }
    if format == "html":
        from dronetour_ros.exporting.report import plan_report  # matplotlib is slow to import

        return {"plan.html": plan_report(plan).encode()}
    if format not in _WHOLE:
        raise InputError(f"format: '{format}' is not one of {', '.join(FORMATS)}.")
    return {f"plan.{format}": _WHOLE[format](plan).encode()}
