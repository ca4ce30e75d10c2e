"""Areas and lines for tests, and what the exported files of their plans really cover."""

import math
from itertools import pairwise

import numpy as np
import shapely

from dronetour_ros.exporting.formats import export

from support.flights import place, yard
from support.missions import SOLO
from support.terrain import above_ground_m

CAMERA = {"sensor_mm": [13.2, 8.8], "focal_mm": 8.8, "pixels": [5472, 3648], "min_interval_s": 2}
BIG = SOLO | {"battery_wh": 3000}


def points(*places_m):
    return [place(*xy) for xy in places_m]


def box(west_m, south_m, east_m, north_m):
    return points((west_m, south_m), (east_m, south_m), (east_m, north_m), (west_m, north_m))


def area(polygon=None, name="field", **keys):
    return {"name": name, "polygon": polygon or box(30, -60, 230, 60), "spacing_m": 20} | keys


def line(*places_m, name="pipe", **keys):
    return {"name": name, "points": points(*places_m)} | keys


def star(rng, radius_m, east_m=0, north_m=0, corners=9):
    turns = math.tau * (np.arange(corners) + rng.uniform(0, 0.7, corners)) / corners
    radii_m = radius_m * rng.uniform(0.4, 1, corners)
    return points(
        *zip(east_m + radii_m * np.cos(turns), north_m + radii_m * np.sin(turns), strict=True)
    )


def survey(**changes):
    drone = SOLO | {"battery_wh": 45, "charge_w": 3000}
    usual = {"drone": drone, "sites": [], "stations": [], "altitude_m": 30, "min_soc": 0.25}
    return yard(**usual | ({} if "lines" in changes else {"areas": [area()]}) | changes)


class Exported:
    """A plan's waypoint files, read as an autopilot would. Heights count from the base."""

    def __init__(self, plan):
        self.mission, self.legs, self.items = plan.mission, [], []
        base_m = plan.mission.elevation_m(plan.mission.base)
        for text in export(plan, "waypoints").values():
            home, *rows = np.array([row.split() for row in text.decode().splitlines()[1:]], float)
            here_m, distance_m = (*self._xy(home), home[10] - base_m), None
            self.items.append(1 + len(rows))
            for row in rows:
                if row[3] == 206:
                    distance_m = row[4]
                elif row[3] in (16, 22):
                    there_m = (*self._xy(row), row[10] + home[10] - base_m)
                    self.legs.append((np.array([here_m, there_m]), distance_m))
                    here_m = there_m
            assert distance_m == 0

    def _xy(self, row):
        return self.mission.frame.to_xy(row[8], row[9])

    @property
    def covering(self):
        return [ends_m for ends_m, distance_m in self.legs if distance_m]

    @property
    def track(self):
        legs = [ends_m[:, :2] for ends_m, _ in self.legs if math.dist(*ends_m[:, :2])]
        return shapely.MultiLineString(legs)

    def above_m(self, legs):
        samples_m = np.concatenate([np.linspace(*ends_m, 40) for ends_m in legs])
        return above_ground_m(self.mission, samples_m) if self.mission.terrain else samples_m[:, 2]

    def shape(self, corners):
        return shapely.Polygon(self.mission.frame.project(corners))

    def share(self, survey):
        imaging = self.mission.imaging(survey)
        legs = shapely.linestrings([ends_m[:, :2] for ends_m in self.covering])
        half_m = (imaging.spacing_m or 2) / 2
        cover = shapely.union_all(shapely.buffer(legs, half_m, cap_style="square"))
        if hasattr(survey, "points"):
            wanted = shapely.LineString(self.mission.frame.project(survey.points))
            if not survey.width_m:
                return (wanted & cover).length / wanted.length
            wanted = wanted.buffer(survey.width_m / 2, cap_style="flat")
        else:
            wanted = self.shape(survey.polygon)
        zones = [zone.polygon for zone in self.mission.no_fly if not zone.floor_m]
        for corners in (*(getattr(survey, "holes", None) or ()), *zones):
            wanted -= self.shape(corners)
        return (wanted & cover).area / wanted.area

    @property
    def bearings_deg(self):
        """Of the passes, from 0 to 180, and their lengths."""
        steps_m = np.array([ends_m[1, :2] - ends_m[0, :2] for ends_m in self.covering])
        return np.degrees(np.arctan2(*steps_m.T)) % 180, np.hypot(*steps_m.T)


def photo_gaps_m(photos, mission, survey):
    """The longest with no photograph, on each pass of a rectangle or line that runs east."""
    corners_m = mission.frame.project(survey.corners)
    half_m, rows = (mission.imaging(survey).spacing_m or 0) / 2, {}
    for east_m, north_m, _ in (photo.position_m for photo in photos):
        row = next((y for y in rows if abs(y - north_m) < 4), north_m)
        rows.setdefault(row, []).append(east_m)
    ends_m = corners_m[:, 0].min() + half_m, corners_m[:, 0].max() - half_m
    return [max(b - a for a, b in pairwise(sorted([*row, *ends_m]))) for row in rows.values()]
