"""A laid-out mission at one speed, as a Problem."""

from __future__ import annotations

from functools import cache

import numpy as np

from dronetour_ros.energy.legs import LegCosts
from dronetour_ros.mission.model import Mission, Site
from dronetour_ros.planning.layout import Layout
from dronetour_ros.planning.problem import Charger, Problem, Vehicle
from dronetour_ros.planning.ways import Ways

# A leg that cannot be flown stays in the matrices with this energy, beyond any battery.
NO_WAY_WH = 1e9


class Costing:
    def __init__(self, layout: Layout, speed_mps: float) -> None:
        mission = layout.mission
        self.layout, self.speed_mps = layout, speed_mps
        heights_m = mission.altitude_m + mission.separation_m * np.array(layout.drones)
        drain = layout.situation.drain
        self.legs = [
            LegCosts(mission, speed_mps, height_m, drain) for height_m in heights_m.tolist()
        ]
        self.pad_heights_m = [mission.height_m(pad) for pad in layout.pads]
        s_per_wh = 3600 / (mission.drone.charge_w * mission.drone.charge_efficiency)
        self.ways = Ways(layout.places_m, self.legs[0], layout.airspace, s_per_wh)
        self._time_s, self._energy_wh = self._arcs()
        self.problem = self.problem_for(mission)

    def _arcs(self) -> tuple[np.ndarray, np.ndarray]:
        legs, places, pads = self.legs[0], self.layout.places, len(self.layout.pads)
        arriving = np.array([legs.hover(p.hover_s if isinstance(p, Site) else 0.0) for p in places])
        arriving[:pads] = list(map(cache(legs.descent_to), self.pad_heights_m))
        leaving = np.zeros_like(arriving)
        leaving[:pads] = list(map(cache(legs.climb_from), self.pad_heights_m))
        flyable = np.isfinite(self.ways.energy_wh)
        time_s, energy_wh = (
            np.where(flyable, level + leaving[:, kind, None] + arriving[:, kind], otherwise)
            for kind, level, otherwise in (
                (0, self.ways.time_s, NO_WAY_WH),
                (1, self.ways.energy_wh, NO_WAY_WH),
            )
        )
        np.fill_diagonal(time_s, 0.0)
        np.fill_diagonal(energy_wh, 0.0)
        return time_s, energy_wh

    def problem_for(self, mission: Mission) -> Problem:
        """With the battery and limits of `mission`, which may differ from the layout's."""
        layout, drone = self.layout, mission.drone

        def above_floor_wh(soc: float) -> float:
            return (soc - mission.min_soc - mission.reserve_soc) * drone.battery_wh

        chargers = [
            Charger(node, swap_s=pad.swap_s, pads=pad.pads)
            if pad.swap_s is not None
            else Charger(
                node, (pad.charge_w or drone.charge_w) * drone.charge_efficiency, pads=pad.pads
            )
            for node, pad in enumerate(layout.pads)
            if pad.charges and pad.name not in layout.situation.closed
        ]
        sortie = [np.add(legs.climb, legs.descent) for legs in self.legs]
        vehicles = [
            Vehicle(
                node,
                above_floor_wh(min(start.soc, mission.max_soc)),
                start.ready_s,
                *(own - sortie[0]).tolist(),
            )
            for node, start, own in zip(layout.start_nodes, layout.starts, sortie, strict=True)
        ]
        return Problem(
            time_s=self._time_s,
            energy_wh=self._energy_wh,
            base=0,
            sites=tuple(layout.sites),
            usable_wh=above_floor_wh(mission.max_soc),
            chargers=tuple(chargers),
            vehicles=tuple(vehicles),
            curve=tuple((above_floor_wh(step.soc), step.power) for step in drone.charge_curve),
        )
