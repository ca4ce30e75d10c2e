"""The mission as RViz draws it: sites, pads, zones, routes and drones, in `map`."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import Point, Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.flight.core.status import Progress
from dronetour_ros.mission.model import CIRCLE_CORNERS, Mission, Zone
from dronetour_ros.mission.places import Shape
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.survey.request import Area
from dronetour_ros.nodes import messages
from dronetour_ros.nodes.base import LATCHED

MARKERS_TOPIC = "mission/markers"
DRONES_TOPIC = "mission/markers/drones"
FRESH_S = 5.0
MAX_LABELS = 200  # more would hide the map, and slow RViz down

Colour = tuple[float, float, float]
_BLUE, _GREEN, _RED, _AMBER = (0.2, 0.6, 1.0), (0.2, 0.8, 0.4), (1.0, 0.25, 0.2), (1.0, 0.7, 0.1)
_GREY, _WHITE = (0.55, 0.55, 0.55), (1.0, 1.0, 1.0)
_ROUTES = ((0.3, 0.8, 0.9), (0.9, 0.5, 0.9), (0.9, 0.9, 0.4), (1.0, 0.6, 0.4), (0.6, 0.6, 1.0))


class Markers:
    """The publisher of a mission's RViz markers.

    Each array is the whole of its topic's picture, so a late subscriber misses nothing.
    The drones have a topic of their own, since they move and the rest can be large.
    """

    def __init__(self, node: Node, frame: str) -> None:
        self._frame = frame
        self._scene = node.create_publisher(MarkerArray, MARKERS_TOPIC, LATCHED)
        self._drones = node.create_publisher(MarkerArray, DRONES_TOPIC, LATCHED)
        self._statuses: dict[str, tuple[float, Progress]] = {}
        self._plan: Plan | None = None
        self._visited: set[str] = set()
        self._size_m = 1.0
        self._drawn: MarkerArray | None = None

    def hear(self, drone: str, progress: Progress) -> None:
        """It keeps the pad that the drone was last on, since its height is above that."""
        _, before = self._statuses.get(drone, (0.0, progress))
        last_pad = {"pad": progress.pad or before.pad}
        self._statuses[drone] = time.monotonic(), progress.model_copy(update=last_pad)

    def show(self, plan: Plan | None) -> None:
        """Publishes what has changed."""
        if plan is None:
            return
        visited = {name for _, now in self._statuses.values() for name in now.visited}
        if plan is not self._plan:
            self._size_m = marker_size_m(plan.mission)
        if plan is not self._plan or visited != self._visited:
            self._plan, self._visited = plan, visited
            self._scene.publish(_afresh(scene(plan, visited, self._size_m), self._frame))
        now_s = time.monotonic()
        heard = {
            drone: now if now_s - at_s < FRESH_S else now.model_copy(update={"linked": False})
            for drone, (at_s, now) in self._statuses.items()
        }
        if (
            drawn := _afresh(drones(plan.mission, heard, self._size_m), self._frame)
        ) != self._drawn:
            self._drawn = drawn
            self._drones.publish(drawn)


def marker_size_m(mission: Mission) -> float:
    """Large enough to be seen with the whole mission in view."""
    return max(float(abs(mission.frame.project(mission.points)).max()) / 50, 2.0)


def scene(plan: Plan, visited: set[str], size_m: float) -> list[Marker]:
    mission, to_xy = plan.mission, plan.mission.frame.to_xy
    revision = plan.revision
    visited = visited.union(revision.visited if revision else ())
    skipped = revision.skipped if revision else {}
    heights_m = {stop.name: route.visiting_m(stop) for route in plan.routes for stop in route.stops}
    found, labels = [], []
    for index, pad in enumerate(mission.pads):
        place = (*to_xy(pad.lat, pad.lon), mission.height_m(pad))
        colour = _GREEN if pad.charges else _GREY
        found.append(_marker("pads", index, Marker.CYLINDER, colour, 2 * size_m, place))
        found[-1].scale.z = 0.2
        labels.append((pad.name, place))
    for index, site in enumerate(mission.sites):
        place = (*to_xy(site.lat, site.lon), heights_m.get(site.name, mission.altitude_m))
        colour = _GREY if site.name in visited else _RED if site.name in skipped else _BLUE
        found.append(_marker("sites", index, Marker.SPHERE, colour, size_m, place))
        labels.append((site.name, place))
    top_m = max([mission.altitude_m, *heights_m.values()])
    for index, zone in enumerate([*mission.no_fly, *filter(None, [mission.geofence])]):
        colour = _GREEN if zone is mission.geofence else _RED
        found.append(_marker("zones", index, Marker.LINE_LIST, colour, size_m / 8))
        found[-1].points = _points(_cage(mission, zone, top_m))
    for index, survey in enumerate(mission.surveys):
        corners = (
            (*survey.polygon, survey.polygon[0]) if isinstance(survey, Area) else survey.corners
        )
        corners_m = mission.frame.project(corners)
        ground_m = np.nan_to_num(Terrain(mission).at_m(corners_m))
        found.append(_marker("surveys", index, Marker.LINE_STRIP, _AMBER, size_m / 5))
        found[-1].points = _points(np.column_stack([corners_m, ground_m]).tolist())
    for index, route in enumerate(plan.routes):
        colour = _ROUTES[index % len(_ROUTES)]
        found.append(_marker("routes", index, Marker.LINE_STRIP, colour, size_m / 5))
        path = messages.waypoints(Header(), plan, route)
        found[-1].points = [pose.pose.position for pose in path.poses]
    shown = labels if len(labels) <= MAX_LABELS else labels[: len(mission.pads)][:MAX_LABELS]
    return found + [_label("names", k, text, at, size_m) for k, (text, at) in enumerate(shown)]


def drones(mission: Mission, statuses: Mapping[str, Progress], size_m: float) -> list[Marker]:
    """One whose place is unknown is left out. One that is not heard stays, in grey."""
    found, pads_m = [], {pad.name: mission.height_m(pad) for pad in mission.pads}
    for index, (drone, now) in enumerate(sorted(statuses.items())):
        if now.lat is None or now.lon is None or now.height_m is None:
            continue
        up_m = pads_m.get(now.pad or "", 0.0) + (now.height_m if now.armed else 0.0)
        place = (*mission.frame.to_xy(now.lat, now.lon), up_m)
        if not all(map(math.isfinite, place)):
            continue
        charge = "charge unknown" if now.soc is None else f"{now.soc:.0%}"
        text = f"{drone}\n{charge}\n{now.phase.value if now.linked else 'silent'}"
        colour = _AMBER if now.linked else _GREY
        found.append(_marker("drones", index, Marker.CUBE, colour, size_m, place))
        found.append(_label("drone_names", index, text, place, size_m))
    return found


def _outline(mission: Mission, zone: Shape) -> list[tuple[float, float]]:
    corners = [mission.frame.to_xy(point.lat, point.lon) for point in zone.points]
    if zone.radius_m is None:
        return corners
    (east_m, north_m), radius_m = corners[0], zone.radius_m
    turns = (math.tau * k / CIRCLE_CORNERS for k in range(CIRCLE_CORNERS))
    return [(east_m + radius_m * math.cos(a), north_m + radius_m * math.sin(a)) for a in turns]


def _cage(mission: Mission, zone: Shape, flown_m: float) -> Iterable[Sequence[float]]:
    """Pairs of ends: the outline at its floor and its top, and a post at each corner.

    With no top it ends at the highest that is flown. Unknown ground is drawn level with the base.
    """
    outline = _outline(mission, zone)
    grounds_m = np.nan_to_num(Terrain(mission).at_m(outline)).tolist()
    floor_m, top_m = (zone.floor_m, zone.top_m) if isinstance(zone, Zone) else (None, None)
    lows = [(*xy, up_m + (floor_m or 0.0)) for xy, up_m in zip(outline, grounds_m, strict=True)]
    tops = [
        (x, y, low_m - (floor_m or 0.0) + top_m if top_m else max(flown_m, low_m))
        for x, y, low_m in lows
    ]
    for a, b in pairwise([*range(len(outline)), 0]):
        yield from (lows[a], lows[b], tops[a], tops[b], lows[a], tops[a])


def _points(places: Iterable[Sequence[float]]) -> list[Point]:
    return [Point(x=float(x), y=float(y), z=float(z)) for x, y, z in places]


def _marker(
    space: str,
    index: int,
    kind: int,
    colour: Colour,
    size_m: float,
    place: Sequence[float] = (0, 0, 0),
) -> Marker:
    """Its stamp stays zero, so RViz draws it by any clock."""
    marker = Marker(ns=space, id=index, type=kind, action=Marker.ADD)
    marker.header.frame_id = "map"
    marker.pose.position, marker.pose.orientation.w = _points([place])[0], 1.0
    is_line = kind in (Marker.LINE_LIST, Marker.LINE_STRIP)
    marker.scale = Vector3(x=size_m) if is_line else Vector3(x=size_m, y=size_m, z=size_m)
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=1.0)
    return marker


def _label(space: str, index: int, text: str, place: Sequence[float], size_m: float) -> Marker:
    above = (place[0], place[1], place[2] + (2 + text.count("\n")) * size_m)
    marker = _marker(space, index, Marker.TEXT_VIEW_FACING, _WHITE, size_m, above)
    marker.text, marker.scale = text, Vector3(z=size_m)
    return marker


def _afresh(markers: list[Marker], frame: str) -> MarkerArray:
    """Whatever an earlier array drew goes first. With a namespace, RViz would wipe only that."""
    markers = [Marker(action=Marker.DELETEALL), *markers]
    for marker in markers:
        marker.header.frame_id = frame
    return MarkerArray(markers=markers)
