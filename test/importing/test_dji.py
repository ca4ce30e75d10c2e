"""DJI's routes and patterns, with only the elements that matter."""

import random

import pytest

from support.imports import read, refusal, said, zipped


def tags(**values):
    return "".join(f"<w:{tag}>{value}</w:{tag}>" for tag, value in values.items())


def document(*marks, **head):
    config = tags(missionConfig=tags(takeOffRefPoint="48,11,100"))
    folder = tags(templateId=0, **head) + "".join(f"<Placemark>{m}</Placemark>" for m in marks)
    return f'<kml xmlns:w="w"><Document>{config}<Folder>{folder}</Folder></Document></kml>'


def waypoint(index, *actions, lat=None, **keys):
    point = f"<Point><coordinates>11,{lat or 48 + index / 1000}</coordinates></Point>"
    group = "".join(tags(action=tags(actionActuatorFunc=k, **v)) for k, v in actions)
    return point + tags(index=index, actionGroup=group, **keys)


def flown(*marks, **head):
    return document(*marks, executeHeightMode="relativeToStartPoint", **head)


CORNERS = "<coordinates>11,48,0 11.01,48,0 11,48.01,0</coordinates>"
AREA, STRIP = (
    f"<Polygon><LinearRing>{CORNERS}</LinearRing></Polygon>",
    f"<LineString>{CORNERS}</LineString>",
)
PHOTO = "takePhoto", {}


@pytest.mark.parametrize(
    ("system", "heights", "altitude_m"),
    [
        ({"heightMode": "relativeToStartPoint"}, (70, 70), 70),
        ({"heightMode": "EGM96"}, (140, 185), 85),
        ({"heightMode": "EGM96", "surfaceFollowModeEnable": 1}, (140, 140), 140),
        ({"heightMode": "EGM96"}, (40, 85), None),
    ],
)
def test_the_height_of_a_pattern(system, heights, altitude_m):
    mark = AREA + tags(height=heights[0], ellipsoidHeight=heights[1], orthoCameraOverlapW=65)
    template = document(mark, templateType="mapping3d", waylineCoordinateSysParam=tags(**system))
    passes = flown(waypoint(0, executeHeight=1))
    found = read(zipped({"wpmz/template.kml": template, "wpmz/waylines.wpml": passes}))
    assert ([area.get("altitude_m") for area in found.areas], found.sites) == ([altitude_m], [])
    assert "a side overlap of 65%" in said(found)


def test_a_strip_has_a_width_unless_it_is_one_line_and_a_wall_is_refused():
    for single, width_m in ((0, 60), (1, None)):
        mark = STRIP + tags(singleLineEnable=single, leftExtend=10, rightExtend=30)
        found = read(document(mark, templateType="mappingStrip"))
        assert found.lines[0].get("width_m") == width_m
        assert ("30 m to both sides" in said(found)) == (not single)
    wall = document(AREA + tags(facadeWaylineEnable=1), templateType="mapping2d")
    assert "a slope or a wall" in refusal(wall)


def test_a_height_above_rising_ground_counts_from_the_take_off():
    marks = (waypoint(k, height=30, ellipsoidHeight=m) for k, m in enumerate((120, 175)))
    found = read(document(*marks, templateType="waypoint", heightMode="aboveGroundLevel"))
    assert [site["altitude_m"] for site in found.sites] == [30, 75]


def test_each_photograph_keeps_the_pitch_and_heading_that_it_had():
    tilt = "gimbalRotate", {"gimbalPitchRotateEnable": 1, "gimbalPitchRotateAngle": -90}
    slowly = "gimbalEvenlyRotate", {"gimbalPitchRotateAngle": -40}
    east = tags(waypointHeadingMode="towardPOI", waypointPoiPoint="48.002,11.001,0")
    marks = (
        waypoint(0, tilt, executeHeight=50),
        waypoint(1, PHOTO, slowly),
        waypoint(2, PHOTO, tilt, PHOTO, waypointHeadingParam=east),
    )
    found = read(flown(*marks))
    assert [site["gimbal_pitch_deg"] for site in found.sites] == [-90, -90, -40]
    assert found.sites[2]["heading_deg"] == 90
    assert "a further photograph or turn of wp 3" in said(found)


@pytest.mark.parametrize("seed", range(3))
def test_a_route_keeps_each_waypoints_place_height_and_hover(seed):
    draw = random.Random(seed)
    wanted = [
        (draw.uniform(48, 48.01), draw.randint(2, 120), draw.randint(1, 60)) for _ in range(9)
    ]
    marks = [
        waypoint(k, ("hover", {"hoverTime": hover_s}), lat=lat, executeHeight=height_m)
        for k, (lat, height_m, hover_s) in enumerate(wanted)
    ]
    draw.shuffle(marks)
    found = read(flown(*marks))
    assert [(s["lat"], s["altitude_m"], s["hover_s"]) for s in found.sites] == wanted
