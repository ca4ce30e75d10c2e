"""One picture of a flight: the route and the charge, planned and flown."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Sequence
from itertools import cycle, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Circle, Polygon

from dronetour_ros.environment.terrain import Terrain
from dronetour_ros.environment.wind import typical_wind
from dronetour_ros.exporting.cover import Swaths, flown_work
from dronetour_ros.exporting.heights import HeightProfile, shaded
from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.io.files import write_atomically
from dronetour_ros.mission.model import Mission, Zone
from dronetour_ros.mission.plan import Plan, Route
from dronetour_ros.mission.survey.outlines import to_cover

PLANNED, FLOWN, PAD, DANGER, INK = "#9aa5b1", "#1565c0", "#2e7d32", "#c62828", "#1f2933"
DIVERTED, GROUND, SURVEY, COVERED = "#ef6c00", "#c9b79c", "#f9a825", "#a5d6a7"
_DRONES = (FLOWN, "#6a1b9a", "#00838f", "#ad1457", "#5d4037", "#827717")
_MAX_LABELS, _MAX_PROFILES, _MOST_ARROWS = 30, 6, 24
_GROUND_PIXELS = 400

XY = tuple[float, float]


class _Drone(NamedTuple):
    """One drone's planned route and flown track, as drawn."""

    label: str
    colour: str
    route: Route
    track: list[Progress]

    @property
    def diversions(self) -> list[Progress]:
        return [now for before, now in pairwise(self.track) if now.diverted and not before.diverted]

    @property
    def replans(self) -> list[Progress]:
        return [now for before, now in pairwise(self.track) if now.revisions > before.revisions]


def save_picture(plan: Plan, track: Sequence[Progress], path: Path) -> None:
    write_atomically(path, picture_png(plan, track))


def picture_png(plan: Plan, track: Sequence[Progress]) -> bytes:
    """`track` holds the reports of every drone, each drone's in order; none for a plan alone."""
    alone = len(plan.routes) == 1
    drones = [
        _Drone(
            ("flown" if track else "route") if alone else _plain(route.drone),
            colour,
            route,
            [p for p in track if alone or p.drone == route.drone],
        )
        for route, colour in zip(plan.routes, cycle(_DRONES))
    ]
    mission = plan.mission
    is_hilly = bool(mission.terrain) and any(report.agl_m is not None for report in track)
    figure = Figure(figsize=(13, 7 if is_hilly else 5.8), dpi=120, constrained_layout=True)
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=[1, 1.2 - 0.2 * is_hilly])[0]
    route, (charge, *heights) = left.subplots(), right.subplots(1 + is_hilly, squeeze=False)[:, 0]
    title = f"{mission.name}: {mission.drone.name}, {plan.distance_m / 1000:.1f} km"
    figure.suptitle(_plain(title), fontsize=15, fontweight="bold", color=INK)
    _draw_route(route, plan, drones)
    _draw_surveys(route, plan, [drone.track[-1] for drone in drones if drone.track])
    _draw_places(route, mission)
    _draw_charge(charge, plan, drones)
    if mission.terrain:
        _draw_ground(route, mission)
    for axes in heights:
        _draw_heights(axes, mission, drones[0])
    for axes in (route, charge, *heights):
        if not (axes is route and mission.terrain):
            axes.grid(color="#e4e7eb")
        axes.set_axisbelow(True)
        axes.spines[["top", "right"]].set_visible(False)
        handles, labels = axes.get_legend_handles_labels()
        once = dict(zip(labels, handles, strict=True))
        below = 0.5, -0.17 if is_hilly and axes is not route else -0.09
        axes.legend(
            [*once.values()],
            [*once],
            ncol=5,
            loc="upper center",
            bbox_to_anchor=below,
            frameon=False,
            columnspacing=1.2,
        )
    return _png(figure)


def heights_png(plan: Plan) -> bytes:
    """Each route from the side."""
    routes, mission = plan.routes[:_MAX_PROFILES], plan.mission
    figure = Figure(figsize=(13, 3.4 * len(routes)), dpi=120, constrained_layout=True)
    datum = "the sea" if mission.elevation_m(mission.base) else "the base"
    for axes, route, colour in zip(
        figure.subplots(len(routes), squeeze=False)[:, 0], routes, cycle(_DRONES)
    ):
        profile = HeightProfile.of(mission, route)
        along_km, ground_m = profile.along_m / 1000, profile.ground_m
        bottom_m = float(np.nanmin(ground_m) - 0.05 * np.ptp(profile.flown_m[:, 1]))
        axes.fill_between(along_km, bottom_m, ground_m, color=GROUND, linewidth=0, label="ground")
        top_m = ground_m + (mission.ceiling_m or mission.altitude_m)
        axes.fill_between(
            along_km,
            ground_m + mission.altitude_m,
            top_m,
            color=PLANNED,
            alpha=0.3,
            label="allowed",
        )
        axes.plot(*(profile.flown_m / (1000, 1)).T, color=colour, linewidth=1.5, label="route")
        lowest = {
            (stop.name, stop.arrive_s): (stop, point_m)
            for stop, point_m in sorted(
                zip(profile.stops, profile.flown_m.tolist(), strict=True), key=lambda p: -p[1][1]
            )
        }
        for stop, (along_m, up_m) in (found for found in lowest.values() if found[0].kind != "via"):
            axes.plot(
                along_m / 1000,
                up_m,
                "s" if stop.on_ground else "o",
                color=PAD if stop.on_ground else INK,
                markersize=4,
            )
            if len(mission.places) <= _MAX_LABELS:
                _label(
                    axes,
                    stop.name,
                    (along_m / 1000, up_m),
                    PAD if stop.on_ground else INK,
                    (-1, -1e9),
                )
        axes.set_title(_plain(f"{route.drone}: {profile.summary}"), loc="left", color=INK)
        axes.set(xlabel="flown (km)", ylabel=f"above {datum} (m)")
        axes.set_ylim(bottom=bottom_m)
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return _png(figure)


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(image, format="png")
    return image.getvalue()


def _plain(text: str) -> str:
    """Shortened, and kept from being read as mathematics."""
    return (text if len(text) <= 70 else text[:69] + "…").replace("$", r"\$")


def _label(axes: Axes, text: str, at: XY, colour: str = INK, away_from: XY = (0, 0)) -> None:
    right, above = at[0] >= away_from[0], at[1] >= away_from[1]
    axes.annotate(
        _plain(text[:30]),
        at,
        (7 if right else -7, 5 if above else -5),
        textcoords="offset points",
        horizontalalignment="left" if right else "right",
        verticalalignment="bottom" if above else "top",
        color=colour,
        size=10,
    )


def _mark_changes(axes: Axes, drone: _Drone, place: Callable[[Progress], XY | None]) -> None:
    for reports, marker, colour, label in (
        (drone.replans, "d", INK, "new plan"),
        (drone.diversions, "X", DIVERTED, "diverted"),
    ):
        if places := [at for at in map(place, reports) if at]:
            x, y = np.transpose(places)
            axes.plot(x, y, marker, label=label, color=colour, mec="white", markersize=11, zorder=4)


def _draw_route(axes: Axes, plan: Plan, drones: Sequence[_Drone]) -> None:
    frame = plan.mission.frame

    def place(p: Progress) -> XY | None:
        return None if p.lat is None or p.lon is None else frame.to_xy(p.lat, p.lon)

    span_m = float(np.ptp(frame.project(plan.mission.points), axis=0).max())
    for drone in drones:
        planned = frame.project(drone.route.stops)
        width = 2 if plan.passes else 5
        axes.plot(*planned.T, color=PLANNED, linewidth=width, alpha=0.5, label="planned")
        flown = np.reshape([at for at in map(place, drone.track) if at], (-1, 2))
        if not any(each.track for each in drones):  # a plan alone shows its own direction
            flown = np.concatenate([np.linspace(*leg, 8) for leg in pairwise(planned)])
        axes.plot(*flown.T, color=drone.colour, linewidth=1.5, label=drone.label)
        _mark_changes(axes, drone, place)
        steps_m = np.hypot(*np.diff(flown, axis=0).T)
        apart_m = max(span_m / 2, steps_m.sum() / _MOST_ARROWS if plan.passes else 0) or 1
        for index in np.flatnonzero(np.diff(np.cumsum(steps_m) // apart_m)) + 1:
            arrow = {"arrowstyle": "-|>", "color": drone.colour, "mutation_scale": 16}
            tail, tip = flown[index], flown[index + 1]
            axes.annotate("", tuple(tip), tuple(tip + 0.01 * (tail - tip)), arrowprops=arrow)
    speed_mps, from_deg = typical_wind(plan.mission).middle
    wind = f"wind {speed_mps:.1f} m/s from {from_deg:.0f}°" if speed_mps else "no wind"
    wind = "in the forecast's wind" if plan.mission.forecast else wind
    axes.set_title(f"Route, {wind}", loc="left", color=INK)
    axes.set(xlabel="east of the base (m)", ylabel="north of the base (m)")
    axes.set_aspect("equal", adjustable="datalim")
    axes.margins(0.12)


def _draw_ground(axes: Axes, mission: Mission) -> None:
    """Shaded and with contours, a little beyond all that the axes may come to show."""
    limits_m = np.array([axes.get_xlim(), axes.get_ylim()])
    steps = np.linspace(-0.8, 0.8, _GROUND_PIXELS) * np.ptp(limits_m, axis=1).max()
    east_m, north_m = np.meshgrid(limits_m[0].mean() + steps, limits_m[1].mean() - steps)
    terrain, step_m, shown = Terrain(mission), steps[1] - steps[0], axes.dataLim.frozen()
    ground_m = terrain.at_m(np.stack([east_m, north_m], axis=-1))
    colours = shaded(ground_m, np.array([step_m, step_m]), terrain.spacing_m / step_m)
    extent = east_m.min(), east_m.max(), north_m.min(), north_m.max()
    picture = AxesImage(axes, extent=extent, zorder=0, alpha=0.75, interpolation="bilinear")
    picture.set_data(colours)
    picture.set_in_layout(False)
    axes.add_image(picture)
    if np.nanmax(ground_m) > np.nanmin(ground_m):
        axes.contour(
            east_m,
            north_m,
            ground_m,
            12,
            colors="#6b5b45",
            linewidths=0.4,
            linestyles="solid",
            alpha=0.5,
            zorder=0.2,
        )
    axes.dataLim.set(shown)  # so that the ground does not widen the view
    axes.autoscale_view()


def _draw_heights(axes: Axes, mission: Mission, drone: _Drone) -> None:
    """As flown, above the mission's ground."""
    aloft = [
        (p.lat, p.lon, p.agl_m) for p in drone.track if p.agl_m is not None and p.lat is not None
    ]
    lat, lon, above_m = np.reshape(np.array(aloft, float), (-1, 3)).T
    places_m = mission.frame.to_map(lat, lon)
    along_km = np.hypot(*np.diff(places_m, axis=0, prepend=places_m[:1]).T).cumsum() / 1000
    ground_m = Terrain(mission).at_m(places_m) + mission.elevation_m(mission.base)
    bottom_m = np.nanmin(ground_m, initial=mission.elevation_m(mission.base)) - 15
    axes.fill_between(along_km, bottom_m, ground_m, color=GROUND, linewidth=0, label="ground")
    low_m, high_m = (
        ground_m + mission.altitude_m,
        ground_m + (mission.ceiling_m or mission.altitude_m),
    )
    axes.fill_between(
        along_km, low_m, high_m, color=PLANNED, alpha=0.3, linewidth=0, label="allowed"
    )
    axes.plot(along_km, ground_m + above_m, color=drone.colour, linewidth=1.3, label=drone.label)
    axes.set_title("Height", loc="left", color=INK)
    axes.set(xlabel="flown (km)", ylabel="above the sea (m)")
    axes.set_ylim(bottom=bottom_m)
    axes.margins(x=0.01)


def _draw_surveys(axes: Axes, plan: Plan, ends: Sequence[Progress]) -> None:
    """The outlines, over the swaths that have been flown."""
    mission, frame = plan.mission, plan.mission.frame
    swaths = Swaths(plan)
    for stretch in (s for s in flown_work(ends).stretches if s.pass_id in swaths.tracks):
        outline = swaths.of(stretch).exterior
        axes.fill(*outline.xy, color=COVERED, linewidth=0.3, zorder=0.5, label="covered")
    for survey in mission.surveys:
        shape = to_cover(survey, frame)
        for line in shapely.get_parts(shape.boundary if survey.has_width else shape):
            axes.plot(*line.xy, color=SURVEY, linewidth=2.5, zorder=1, label="to cover")


def _draw_places(axes: Axes, mission: Mission) -> None:
    frame = mission.frame
    for zone in (*mission.no_fly, *filter(None, [mission.geofence])):
        corners = frame.project(zone.points)
        shape = Circle(tuple(corners[0]), zone.radius_m) if zone.radius_m else Polygon(corners)
        if isinstance(zone, Zone):
            shape.set(facecolor=DANGER, edgecolor=DANGER, alpha=0.1 if zone.is_partial else 0.2)
            shape.set_label("no-fly")
        else:
            shape.set(fill=False, edgecolor=PAD, linestyle="--", label="geofence")
        axes.add_patch(shape)
    size = 7 if len(mission.sites) <= _MAX_LABELS else 3
    if mission.sites:
        axes.plot(*frame.project(mission.sites).T, "o", markersize=size, color=INK, label="site")
    axes.plot(*frame.project(mission.pads).T, "s", markersize=10, color=PAD, label="pad")
    middle = tuple(frame.project(mission.places).mean(axis=0))
    for places, colour in ((mission.sites, INK), (mission.pads, PAD)):
        for place in places if len(places) <= _MAX_LABELS else ():
            _label(axes, place.name, frame.to_xy(place.lat, place.lon), colour, middle)


def _draw_one_charge(axes: Axes, drone: _Drone, unit_s: float, named: bool) -> None:
    def place(p: Progress) -> XY | None:
        return None if p.soc is None else (p.elapsed_s / unit_s, 100 * p.soc)

    planned = [
        (time_s / unit_s, 100 * soc)
        for stop in drone.route.stops
        for time_s, soc in (
            (stop.arrive_s, stop.soc_arrive),
            (stop.arrive_s + stop.wait_s, stop.soc_arrive),
            (stop.depart_s, stop.soc_depart),
        )
    ]
    colour = PLANNED if drone.track else drone.colour
    axes.plot(*np.transpose(planned), color=colour, linewidth=2, linestyle="--", label="planned")
    if not drone.track:
        return
    times = np.array([p.elapsed_s / unit_s for p in drone.track])
    percents = [np.nan if p.soc is None else 100 * p.soc for p in drone.track]
    axes.plot(times, percents, color=drone.colour, linewidth=2, label=drone.label)
    on_pad = [p.phase is Phase.CHARGING for p in drone.track]
    axes.fill_between(times, 0, 105, on_pad, color=PAD, alpha=0.1, linewidth=0, label="charging")
    _mark_changes(axes, drone, place)
    for before, now in pairwise(drone.track if named else ()):
        if len(now.visited) > len(before.visited) and (at := place(now)):
            axes.scatter(*at, s=25, c=INK, zorder=3)
            _label(axes, now.visited[-1], at)


def _draw_charge(axes: Axes, plan: Plan, drones: Sequence[_Drone]) -> None:
    unit_s, unit = (3600, "h") if plan.total_time_s > 4 * 3600 else (60, "min")
    named = len(drones) == 1 and len(plan.mission.sites) <= _MAX_LABELS / 2
    for drone in drones:
        _draw_one_charge(axes, drone, unit_s, named)
    floor = 100 * plan.mission.min_soc
    axes.axhline(floor, color=DANGER, linewidth=1.2, label=f"floor, {floor:.0f}%")
    axes.set_title("Charge", loc="left", color=INK)
    axes.set(xlabel=f"time ({unit})", ylabel="charge (%)", ylim=(0, 105))
    axes.set_xlim(left=0)
