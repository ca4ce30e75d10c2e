"""Plans for lines, and new plans for surveys that are under way."""

import numpy as np
import pytest
import shapely

from dronetour_ros import InfeasibleError, plan
from dronetour_ros.mission.plan import work_of
from dronetour_ros.mission.survey.progress import Work
from dronetour_ros.planning.model.nodes import Start
from dronetour_ros.planning.replan import replan

from support.flights import BASE, place
from support.surveys import BIG, Exported, area, box, line, survey
from support.terrain import grid_of, ridge

AT_THE_BASE = {"drone1": Start(**BASE, soc=1.0, pad="base")}
ZONE = {"name": "school", "polygon": box(180, -20, 220, 20)}


def planned(**changes):
    answer = plan(survey(**changes), iterations=20_000)
    return answer, Exported(answer)


def test_a_network_is_flown_once_and_turns_off_where_lines_meet():
    trunk, branch = line((0, 0), (300, 0), (600, 0)), line((300, 200), (300, 0), name="spur")
    answer, flown = planned(drone=BIG, lines=[trunk, branch])
    assert min(map(flown.share, answer.mission.lines)) == pytest.approx(1)
    assert flown.bearings_deg[1].sum() == pytest.approx(800, abs=1)
    assert answer.distance_m == pytest.approx(800 + np.hypot(300, 200) + 300, abs=1)


def test_a_line_longer_than_a_battery_is_split():
    stations = [place(east_m, 30, name=f"pad {east_m}") for east_m in (1000, 2000)]
    answer, flown = planned(lines=[line((0, 0), (2400, 0))], stations=stations)
    assert len(flown.items) > 3 and flown.share(answer.mission.lines[0]) == pytest.approx(1)
    assert min(stop.soc_arrive for stop in answer.routes[0].stops) >= 0.25 - 1e-6


def test_a_corridor_is_covered_across_its_width_and_over_a_ridge():
    road = line((0, 50), (300, 50), (400, 200), width_m=50, spacing_m=20)
    answer, flown = planned(drone=BIG, lines=[road], terrain=grid_of(ridge(200, 50, 120)))
    assert len(answer.passes) == 3 and flown.share(answer.mission.lines[0]) > 0.995
    above_m = flown.above_m(flown.covering)
    assert above_m.min() > 29.8 and above_m.max() < 37.5


def test_every_line_that_conflicts_is_named_and_the_rest_can_be_planned():
    lines = [line((0, y), (400, y), name=f"span {y}") for y in (-10, 10, 100)]
    lines.append(line((0, 200), (0, 400), name="north"))
    work = {"lines": lines, "sites": [place(200, 0, name="yard")], "drone": BIG}
    airspace = {"no_fly": [ZONE], "geofence": {"polygon": box(-100, -100, 500, 300)}}
    with pytest.raises(InfeasibleError, match="--skip-conflicts") as caught:
        planned(**work, **airspace)
    named = [row.split("'")[1] for row in str(caught.value).splitlines()[1:]]
    assert named == ["span -10", "span 10", "north", "yard"]
    answer, flown = planned(**work, **airspace, skip_conflicts=True)
    assert list(answer.left_out) == named and sum("Left out" in w for w in answer.warnings) == 4
    assert [*map(flown.share, answer.mission.lines)] == pytest.approx(
        [0.88, 0.88, 1, 0.48], abs=0.01
    )
    assert flown.track.distance(flown.shape(answer.mission.no_fly[0].polygon)) > 4.9
    again = replan(answer.mission, answer, AT_THE_BASE, (), iterations=200)
    assert not again.revision.skipped and again.passes == answer.passes


def test_a_corner_is_held_only_where_cutting_it_would_near_a_zone():
    bend = line((0, 0), (200, 0), (200, 200), (400, 200))
    answer, _ = planned(drone=BIG, lines=[bend], no_fly=[{"polygon": box(150, 5.2, 194.8, 50)}])
    corners = {
        tuple(np.rint(answer.mission.frame.to_xy(stop.lat, stop.lon))): stop.rounded
        for stop in answer.routes[0].stops
    }
    assert corners[200, 200] and not corners[200, 0]


def test_a_replan_with_no_news_keeps_the_plan():
    answer, _ = planned(areas=[area(box(-500, 20, 500, 60))])
    again = replan(answer.mission, answer, AT_THE_BASE, (), iterations=200)
    assert again.revision.change == "none"
    assert work_of(again.routes[0].stops) == work_of(answer.routes[0].stops)
    assert again.total_time_s == pytest.approx(answer.total_time_s)


@pytest.mark.parametrize("seed", range(5))
def test_a_replan_flies_all_that_is_left_and_overlaps_what_is_done(seed):
    answer, _ = planned()
    rng = np.random.default_rng(seed)
    done = [
        p.whole._replace(from_m=0, to_m=int(rng.integers(p.length_m + 40))) for p in answer.passes
    ]
    done = Work(stretch.id for stretch in done)
    again = replan(answer.mission, answer, AT_THE_BASE, done.ids, drain=1.3, iterations=200)
    flown = Work(work_of(again.routes[0].stops))
    assert not again.work_left((*done.ids, *flown.ids))
    for stretch in flown.stretches:
        (gap,) = done.gaps(stretch)
        assert stretch.from_m == max(gap.from_m - 20, 0)


def test_a_new_zone_closes_passes_and_gives_up_only_a_line():
    work = {"areas": [area()], "lines": [line((0, 300), (400, 300))], "drone": BIG}
    answer, _ = planned(**work)
    zones = [{"polygon": box(110, -25, 150, 25)}, {"polygon": box(180, 280, 220, 320)}]
    again = replan(survey(**work, no_fly=zones), answer, AT_THE_BASE, (), iterations=200)
    flown = Exported(again)
    assert list(again.revision.skipped) == ["pipe"]
    assert flown.share(again.mission.areas[0]) > 0.99
    closed = shapely.union_all([flown.shape(zone.polygon) for zone in again.mission.no_fly])
    assert flown.track.distance(closed) > 4.9


def test_a_changed_area_is_flown_anew():
    answer, _ = planned()
    done = [record.whole.id for record in answer.passes]
    again = replan(survey(areas=[area(spacing_m=30)]), answer, AT_THE_BASE, done, iterations=200)
    assert Exported(again).share(again.mission.areas[0]) > 0.99
