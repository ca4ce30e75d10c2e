"""Plans for areas, judged by the files that an autopilot would fly."""

import numpy as np
import pytest
import shapely

from dronetour_ros import InfeasibleError, InputError, plan
from dronetour_ros.energy.path import Path, Pricer
from dronetour_ros.environment.conditions import Environment
from dronetour_ros.flight.core.sortie import sortie_path, stages
from dronetour_ros.mission.loading import parse_plan
from dronetour_ros.mission.plan import runs
from dronetour_ros.planning.paths.ways import Way, Ways

from support.flights import place
from support.missions import SOLO
from support.surveys import BIG, CAMERA, Exported, area, box, line, points, star, survey
from support.terrain import grid_of, ridge, slope


def planned(**changes):
    answer = plan(survey(**changes), iterations=20_000)
    mission = answer.mission
    assert min(s.soc_arrive for r in answer.routes for s in r.stops) >= mission.min_soc - 1e-6
    assert answer.lower_bound_s <= answer.total_time_s
    return answer, Exported(answer)


def along(flown, bearing_deg):
    """The share of the passes' length that runs so."""
    bearings_deg, lengths_m = flown.bearings_deg
    return lengths_m[abs((bearings_deg - bearing_deg + 90) % 180 - 90) < 10].sum() / lengths_m.sum()


@pytest.mark.parametrize("seed", range(8))
def test_any_area_is_covered_round_its_zones_and_within_the_battery(seed):
    rng = np.random.default_rng(seed)
    zones = [{"polygon": star(rng, 30, 200 + east_m, 60, 5)} for east_m in (-45, 45)][: seed % 3]
    field = area(star(rng, 190, 200, 0), holes=[box(190, -30, 230, 0)], spacing_m=12 + 3 * seed)
    wind = {"speed_mps": rng.uniform(0, 4), "from_deg": rng.uniform(0, 360)}
    more = {"terrain": grid_of(ridge(250, 40, 200)), "ceiling_m": 90} if seed % 4 == 3 else {}
    answer, flown = planned(
        areas=[field], no_fly=zones, wind=wind, fleet=1 + (seed % 4 == 2), **more
    )
    assert flown.share(answer.mission.areas[0]) > 0.994
    above_m = flown.above_m(flown.covering)
    assert above_m.min() > 29.8 and above_m.max() < 1.25 * 30
    for zone in answer.mission.no_fly:
        assert flown.track.distance(flown.shape(zone.polygon)) > 4.9
    assert parse_plan(answer.to_json(), "plan").to_json() == answer.to_json()


def test_the_last_corner_is_covered_on_request_and_costs_time():
    field = area(star(np.random.default_rng(1), 200, 200))
    usual, _ = planned(drone=BIG, areas=[field])
    whole, flown = planned(drone=BIG, areas=[field | {"min_cover": 1}])
    assert flown.share(whole.mission.areas[0]) > 0.9995 and whole.total_time_s > usual.total_time_s


def test_each_arm_of_an_area_is_flown_along_its_length():
    ell = points((0, 0), (900, 0), (900, 60), (60, 60), (60, 900), (0, 900))
    answer, flown = planned(drone=BIG, areas=[area(ell)])
    assert along(flown, 0) > 0.4 and along(flown, 90) > 0.4 and len(answer.passes) <= 7


def test_a_direction_is_kept_and_a_cross_hatch_covers_twice():
    _, flown = planned(drone=BIG, areas=[area(direction_deg=30)])
    assert along(flown, 30) == 1
    _, flown = planned(drone=BIG, areas=[area(direction_deg=0, cross_hatch=True)])
    assert (along(flown, 0), along(flown, 90)) == pytest.approx((0.5, 0.5), abs=0.05)


@pytest.mark.long
def test_the_direction_over_a_square_turns_with_the_wind():
    square, shares = area(box(-400, -400, 400, 400)), []
    for from_deg in (0, 90):
        wind = {"speed_mps": 6, "from_deg": from_deg}
        _, flown = planned(drone="matrice100-physical", wind=wind, speed_mps=8, areas=[square])
        shares.append(along(flown, 0))
    assert abs(shares[0] - shares[1]) > 0.9


def test_passes_follow_the_contours_of_steep_ground():
    ground = {"terrain": grid_of(lambda x, y: 400 + 0.5 * x + 0 * y), "ceiling_m": 90}
    _, flown = planned(drone=BIG, areas=[area(box(0, -100, 240, 100))], **ground)
    assert along(flown, 0) > 0.9


def test_a_pass_is_broken_for_a_charge_with_one_photograph_of_overlap():
    answer, flown = planned(areas=[area(box(-500, 20, 500, 60))])
    by_pass = {}
    for _, _, run in runs(answer.routes[0].stops):
        by_pass.setdefault(run.pass_id, []).append(run.span_m)
    broken = [sorted(spans) for spans in by_pass.values() if len(spans) > 1]
    assert broken and all(spans[0][1] - spans[1][0] == 20 for spans in broken)
    assert flown.share(answer.mission.areas[0]) > 0.994


def test_the_camera_is_off_between_passes_and_sets_the_speed():
    field = {"name": "field", "polygon": box(30, -60, 330, 60), "gsd_cm": 1}
    answer, flown = planned(drone=BIG, camera=CAMERA, areas=[field])
    assert answer.speed_mps == 3.5 and "min_interval_s limits the speed" in " ".join(answer.notes)
    assert {round(distance_m, 2) for _, distance_m in flown.legs if distance_m} == {7.3}
    assert along(flown, 90) > 0.9 and flown.above_m(flown.covering) == pytest.approx(36.48)


@pytest.mark.parametrize("terrain", [None, grid_of(slope)])
def test_a_low_area_is_entered_from_above_and_not_left_between_passes(terrain):
    answer, flown = planned(drone=BIG, altitude_m=50, terrain=terrain, areas=[area(altitude_m=20)])
    assert flown.above_m(flown.covering).max() < 25
    sideways = [ends_m for ends_m, _ in flown.legs if np.ptp(ends_m[:, :2], axis=0).any()]
    low = shapely.MultiLineString([e[:, :2] for e in sideways if flown.above_m([e]).min() < 49])
    assert flown.shape(answer.mission.areas[0].polygon).buffer(1).contains(low)
    assert len(flown.legs) - len(sideways) <= 4  # the take-off, and down and up once


def test_a_zone_with_a_floor_above_the_cover_is_flown_under():
    zone = {"polygon": box(-50, -200, 400, 200), "floor_m": 60}
    answer, flown = planned(no_fly=[zone])
    assert flown.share(answer.mission.areas[0]) > 0.994


def test_what_the_clearance_hides_is_said():
    answer, _ = planned(no_fly=[{"polygon": box(100, -20, 140, 20)}], clearance_m=25)
    assert any("of 'field' is not covered" in warning for warning in answer.warnings)


def test_an_area_beyond_the_geofence_is_refused_or_cut_back():
    fence = {"polygon": box(-50, -100, 130, 100)}
    with pytest.raises(InfeasibleError, match=r"'field': 50.0% of it lies outside the geofence"):
        planned(geofence=fence)
    answer, flown = planned(geofence=fence, skip_conflicts=True)
    assert flown.share(answer.mission.areas[0]) == pytest.approx(0.5, abs=0.03)
    assert flown.shape(answer.mission.geofence.polygon).contains(flown.track)


@pytest.mark.parametrize("base", [{}, {"charges": False}])
def test_a_sortie_that_an_autopilot_cannot_store_is_split(base):
    field = area(box(30, -200, 130, 200), spacing_m=10, direction_deg=90)
    answer, flown = planned(drone=BIG, areas=[field], max_items=60, base=place(0, 0, **base))
    assert len(flown.items) in (3, 4) and max(flown.items) <= 60
    assert flown.share(answer.mission.areas[0]) > 0.994


def test_sites_areas_and_lines_share_one_search_and_a_fleet():
    work = {"areas": [area()], "lines": [line((0, 100), (400, 300))]}
    work["sites"] = [place(-150, 0, name="gate")]
    alone, _ = planned(**work)
    answer, flown = planned(fleet=3, speed_mps="auto", **work)
    assert len(answer.routes) == 3 and answer.total_time_s < 0.5 * alone.total_time_s
    assert min(map(flown.share, answer.mission.surveys)) > 0.99
    assert flown.track.distance(shapely.Point(-150, 0)) < 0.1
    assert flown.above_m(flown.covering).max() < 1.25 * 30


def test_a_fleet_that_would_cover_too_high_is_refused():
    with pytest.raises(InputError, match="cover counts only up to 25% above altitude_m"):
        plan(survey(fleet=2, separation_m=10), iterations=100)


def test_a_pass_steps_round_the_spot_of_a_drone_that_flies_higher():
    answer, flown = planned(fleet=2, areas=[area(box(-200, -30, 200, 30))])
    route = next(route for route in answer.routes if route.drone == "drone1")
    for stage in stages(answer, route):
        track = shapely.LineString(sortie_path(answer.mission, stage.sortie).points_m[1:-1, :2])
        assert track.distance(shapely.Point(8, 0)) >= 4.5
    assert flown.share(answer.mission.areas[0]) > 0.99


def test_an_area_out_of_reach_is_named_and_one_at_the_limit_is_flown_in_short_pieces():
    with pytest.raises(InfeasibleError, match=r"stretch 'field #\d+ .*out of reach.*add a station"):
        planned(areas=[area(box(2000, 0, 2100, 100))])
    drone = SOLO | {"battery_wh": 60, "charge_w": 3000}
    answer, flown = planned(drone=drone, areas=[area(box(-200, 720, 200, 760))])
    assert len(flown.items) > 3 and flown.share(answer.mission.areas[0]) > 0.994


def test_other_solvers_and_too_many_passes_are_refused():
    with pytest.raises(InputError, match="paper does not plan areas or lines"):
        plan(survey(), "paper")
    with pytest.raises(InputError, match="limit of 1400 passes"):
        plan(survey(areas=[area(box(0, 0, 8000, 30), spacing_m=2, direction_deg=0)]))


def test_a_seed_and_a_count_of_moves_give_one_plan():
    mission = survey(areas=[area(star(np.random.default_rng(3), 200, 200))])
    assert len({plan(mission, iterations=3000).to_json() for _ in range(2)}) == 1


def test_passes_that_meet_within_a_millimetre_cost_the_same_in_the_search_and_the_route():
    mission = survey(areas=[area(altitude_m=60)])
    points_m = np.array([[0, 0, 60], [0.0005, 0, 60.0]])
    pricer = Pricer(mission, Environment.of(mission), 5)
    assert pricer.price(Path(points_m, np.zeros(2))).total == (0, 0)
    assert Ways.of([Way(points_m, np.zeros(2, bool))]).price(pricer.legs())[1] == 0


@pytest.mark.parametrize(
    ("spacing_m", "words"), [(20, None), (40, "beyond the ends"), (50, "between the photographs")]
)
def test_ground_that_the_camera_does_not_see_is_said(spacing_m, words):
    answer, _ = planned(camera=CAMERA, areas=[area(spacing_m=spacing_m)])
    assert [words in text for text in answer.warnings if "no picture" in text] == [True] * bool(
        words
    )


def test_a_hole_outside_its_area_is_named():
    holes = [box(50, 50, 60, 60), box(500, 50, 510, 60)]
    answer = plan(
        survey(areas=[area(box(20, 20, 100, 100), name="field", holes=holes)]), iterations=50
    )
    assert [text[:17] for text in answer.warnings if "outside" in text] == ["Hole 2 of 'field'"]
