import numpy as np
import pytest
import shapely

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.environment.outlines import zone_shapes
from dronetour_ros.planning.paths.all_pairs import AllPairsPaths
from dronetour_ros.planning.paths.to_nearest import PathToNearest, open_air
from dronetour_ros.planning.paths.visibility_graph import Airspace

from support.missions import at, mission

WALL = {"polygon": [at(100, -400), at(140, -400), at(140, 400), at(100, 400)]}
ZONED = mission(no_fly=[WALL, at(800, 50, radius_m=150)], wind={"speed_mps": 2, "from_deg": 70})
PADS_M, LEGS = ZONED.frame.project(ZONED.pads), LegCosts(ZONED, 5)


def test_costs_what_the_planner_would_and_enters_no_zone():
    zones, homing = zone_shapes(ZONED), PathToNearest(PADS_M, open_air(ZONED))
    forbidden = shapely.union_all(zones)
    points_m = np.random.default_rng(0).uniform((-200, -500), (1400, 500), (60, 2))
    points_m = points_m[shapely.distance(forbidden, shapely.points(points_m)) > 10]
    places_m = np.concatenate([PADS_M, points_m])
    planned = AllPairsPaths(places_m, LEGS, Airspace(zones, ZONED.clearance_m, places_m), 1e6)
    ways = [homing.best(here_m, LEGS) for here_m in points_m]
    assert any(len(way.points_m) > 1 for way in ways)
    for here_m, way, planned_wh in zip(points_m, ways, planned.energy_wh[2:, :2], strict=True):
        assert way.energy_wh == pytest.approx(planned_wh.min(), rel=0.01)
        assert shapely.LineString([here_m, *way.points_m]).distance(forbidden) > 4.9


def test_from_within_the_clearance_it_steps_out_first():
    way = PathToNearest(PADS_M, open_air(ZONED)).best(np.array([98.0, 0.0]), LEGS)
    assert way.target == 0
    assert way.points_m[0] == pytest.approx((95, 0), abs=0.1)


def test_walled_in_there_is_no_way():
    ring = [at(400 + 60 * np.cos(a), 60 * np.sin(a), radius_m=35) for a in np.arange(8) * np.pi / 4]
    assert (
        PathToNearest(PADS_M, open_air(mission(no_fly=ring))).best(np.array([400.0, 0.0]), LEGS)
        is None
    )
