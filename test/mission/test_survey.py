import numpy as np
import pytest

from dronetour_ros import InputError
from dronetour_ros.mission.survey.progress import Stretch, Work, stretch_of

from support.flights import place
from support.surveys import CAMERA, area, box, line, points, survey


def derived(**keys):
    return {"name": "quarry", "polygon": box(0, 0, 200, 200)} | keys


def test_a_camera_sets_height_spacing_photo_distance_and_top_speed():
    mission = survey(camera=CAMERA, areas=[derived(gsd_cm=2, side_overlap=0.7, front_overlap=0.8)])
    # 5472 by 3648 pixels of 2 cm are 109.44 by 72.96 m.
    assert mission.imaging(mission.areas[0]) == pytest.approx((72.96, 32.832, 14.592))
    assert mission.camera_speed_mps == 7  # ArduCopter triggers at 14 m


def test_with_no_camera_photographs_are_a_spacing_apart_or_ten_metres_on_a_line():
    mission = survey(areas=[area()], lines=[line((0, 0), (100, 0), altitude_m=40)])
    assert [*map(mission.imaging, mission.surveys)] == [(30, 20, 20), (40, None, 10)]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"areas": []}, "at least 1 site, area or line"),
        ({"areas": [derived()]}, "'quarry': needs spacing_m"),
        ({"areas": [area(gsd_cm=2)]}, "needs the mission's camera"),
        ({"camera": CAMERA, "areas": [area(side_overlap=0.7)]}, "both spacing_m and side_overlap"),
        ({"camera": CAMERA, "areas": [derived(side_overlap=70)]}, "It is a fraction"),
        ({"camera": CAMERA, "areas": [derived(gsd_cm=0.02)]}, "must be 1 m or more"),
        ({"camera": CAMERA, "areas": [derived(gsd_cm=5)], "ceiling_m": 120}, "Lower its gsd_cm"),
        ({"areas": [area(points((0, 0), (90, 90), (90, 0), (0, 90)))]}, "crosses itself"),
        ({"areas": [area(holes=[box(0, -90, 300, 90)])]}, "holes leave nothing"),
        ({"areas": [area(box(0, 0, 9000, 9000))]}, "4050 km of passes are more than the limit"),
        ({"areas": [area(box(0, 0, 400_000, 10))]}, "lat and lon are not swapped"),
        ({"lines": [line((5, 5), (5, 5))]}, "Make it a site"),
        ({"sites": [place(9, 9, name="field")]}, "called 'field'"),
        ({"sites": [place(9, 9, name="field #1 [0..9 m]")]}, "reads as a part of a pass"),
        ({"fleet": 2, "areas": [area(altitude_m=20)]}, "Make the two the same"),
    ],
)
def test_what_makes_no_sense_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        survey(**changes)


@pytest.mark.parametrize("seed", range(20))
def test_work_is_a_set_of_metres(seed):
    *done, asked = (
        Stretch("a #b #2", *ends)
        for ends in np.random.default_rng(seed).integers(0, 60, (5, 2)).tolist()
    )

    def metres(stretches):
        return {m for stretch in stretches for m in range(*stretch.span_m)}

    work = Work(["gate", *(stretch.id for stretch in done)])
    assert metres(work.stretches) == metres(done) and Work(work.ids).ids == work.ids
    left = [*map(stretch_of, work.lacks([asked.id, "gate"]))]
    assert metres(left) == metres([asked]) - metres(done)
    assert all(gap.sense == asked.sense and gap.survey == "a #b" for gap in left)
    assert (asked.id in work) == (not left)
