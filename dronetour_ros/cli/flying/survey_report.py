"""What a survey leaves in the flight's folder: `geo.txt`, and a report of its cover."""

from __future__ import annotations

from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

from dronetour_ros.exporting.cover import achieved, percent
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.flight.journal import geo_file
from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.plan import Plan

_ROWS_SHOWN = 10


def report_cover(plan: Plan, track: Sequence[Progress], folder: Path) -> None:
    if not plan.mission.surveys:
        return
    drones = sorted({progress.drone for progress in track if progress.drone})
    photos = geo_file.gather(folder, drones if plan.mission.fleet > 1 else ())
    photos = [photo for photo in photos if photo.drone in drones]
    if photos:
        ends = {progress.drone: progress for progress in track}.values()
        least_first = sorted(achieved(plan, ends, photos), key=lambda each: each.photographed or 0)
        print("\nCovered, by the photographs that the autopilot reported:")
        for each in least_first[:_ROWS_SHOWN]:
            print(f"{percent(each.photographed):>8}  {each.name}")
        if said := geo_file.lost(photos):
            print(said)
        print(f"Their times and positions, for OpenDroneMap: {folder / geo_file.NAME}")
    else:
        print("\nThe autopilot reported no photograph, so nothing shows that any was taken.")
    if find_spec("matplotlib"):  # which a companion computer may be without
        from dronetour_ros.exporting.report import flight_report

        write_atomically(folder / "report.html", flight_report(plan, track, photos))
        print(f"The report: {folder / 'report.html'}")
