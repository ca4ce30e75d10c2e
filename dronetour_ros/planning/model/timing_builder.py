"""A mission's windows, order and rovers, in the nodes of its layout."""

from __future__ import annotations

import numpy as np

from dronetour_ros.environment.roads import roads_of
from dronetour_ros.errors import InfeasibleError
from dronetour_ros.mission.fleet.rovers import Rover
from dronetour_ros.planning.core.timing import MovingCharger, Timing
from dronetour_ros.planning.model.nodes import Layout


def timing_of(layout: Layout) -> Timing:
    """A site that is done, or is left out, holds no other back."""
    tasks = dict(zip(layout.sites, layout.tasks, strict=True))
    nodes = {task.id: node for node, task in tasks.items()}
    after = {n: tuple(nodes[name] for name in t.after if name in nodes) for n, t in tasks.items()}
    return Timing(
        windows_s={node: task.window_s for node, task in tasks.items() if task.window_s},
        after={node: before for node, before in after.items() if before},
        rovers=tuple(_moving_charger(layout, rover) for rover in layout.mission.rovers or ()),
        margin_s=layout.mission.margin_s,
    )


def _moving_charger(layout: Layout, rover: Rover) -> MovingCharger:
    """Stops that the zones close are left out. If it starts at one, it leaves for the nearest."""
    nodes = {pad.name: node for node, pad in enumerate(layout.pads)}
    names = [stop.name for stop in rover.stops]
    usable = [number for number, name in enumerate(names) if name in nodes]
    if not usable:
        raise InfeasibleError(
            f"rovers: every stop of '{rover.name}' is closed to the drone. Move one."
        )
    name, ready_s = layout.situation.rovers.get(rover.name, (rover.first_stop, 0.0))
    drive_s = roads_of(rover, layout.mission.frame).drive_s
    first_s = drive_s[names.index(name) if name in names else 0, usable]
    stops = tuple(nodes[names[number]] for number in usable)
    return MovingCharger(
        stops,
        drive_s[np.ix_(usable, usable)],
        int(first_s.argmin()),
        ready_s + float(first_s.min()),
    )
