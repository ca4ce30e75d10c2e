"""One scenario, flown in lockstep: the flight logic and the simulator trade MAVLink bytes."""

from __future__ import annotations

import math
import random
import traceback
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from dronetour_ros.campaign.judge import (
    Evidence,
    Finding,
    Kind,
    judge,
    least_margin,
    share_photographed,
)
from dronetour_ros.campaign.oracle import Conditions
from dronetour_ros.campaign.scenarios import KILLS, Scenario
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.flight.local_fleet import LocalFleet
from dronetour_ros.sim.faults import Fault
from dronetour_ros.sim.vehicle import SimVehicle, Truth
from dronetour_ros.sim.world import Event, World

STEP_S = 0.5  # so every answer of the autopilot takes that long, as on a slow radio
LOOK_S = 1.0  # between the operator's looks at the screen
READY_WITHIN_S = 60.0
DEAD_S = (5.0, 40.0)  # how long a killed node stays away
STALL_S = 120.0  # the default suits chargers that take an hour, not a few minutes
OPERATOR_S = 30.0  # until a drone that stands and waits is resumed
# Longer than the bridge's own time limits, so that only a true hang counts as never ending.
OVERTIME_S = 5400.0
AFTERMATH_S = 600.0  # for a drone that is left in the air to come down, one way or another


class Line(NamedTuple):
    """One entry of a flight's timeline."""

    time_s: float
    who: str
    text: str


@dataclass(frozen=True)
class Outcome:
    """The judged result of one flight of a scenario."""

    findings: tuple[Finding, ...]
    bitten: tuple[str, ...]  # the kinds of fault that took effect
    sites: int
    lowest_soc: float
    time_s: float
    resumes: int
    timeline: tuple[Line, ...]
    margin_m: float | None = None  # on terrain: the least above `altitude_m`, moving sideways
    cover: float | None = None  # of the area or line that has least, by the photographs
    landed_s: float = 0.0  # from the start to the last touchdown
    replans: int = 0
    hops: int = 0  # landings on a holding spot

    @property
    def violations(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.kind.violation]


def fly(scenario: Scenario, protected: bool = True) -> Outcome:
    """`protected` turns the guard and replanning on."""
    settings = Settings(
        guard=protected, replan=protected, automatic_swap=True, charge_stall_s=STALL_S
    )
    with closing(LocalFleet(scenario.plan, settings)) as fleet:
        return _Trial(scenario, fleet).run()


class _Trial:
    """One scenario in flight: bridges and simulated vehicles in lockstep."""

    def __init__(self, scenario: Scenario, fleet: LocalFleet) -> None:
        self._plan, mission, seed = scenario.plan, scenario.plan.mission, scenario.seed
        self._world = world = World(mission, seed)
        self._fleet = fleet
        faults = [fault for fault in scenario.faults if fault.kind not in KILLS]
        self._vehicles = {
            f"drone{k}": SimVehicle(
                mission, scenario.autopilot, k, seed, settled=True, world=world, faults=faults
            )
            for k in range(1, mission.fleet + 1)
        }
        self._kills = [self._kill(fault, seed) for fault in scenario.faults if fault.kind in KILLS]
        self._tracks: dict[str, list[Truth]] = {n: [v.truth] for n, v in self._vehicles.items()}
        self._conditions: dict[str, list[Conditions]] = {name: [] for name in self._vehicles}
        self._seen: dict[str, Progress] = {}
        self._waits_since_s: dict[str, float] = {}
        self._dead: set[str] = set()
        self._timeline: list[Line] = []
        self._now_s, self._began_s, self._resumes = 0.0, 0.0, 0

    def run(self) -> Outcome:
        findings = []
        try:
            if not self._fly_to_the_end():
                states = (f"{name} {p.phase.value}: {p.message}" for name, p in self._seen.items())
                findings.append(Finding(Kind.ENDLESS, "; ".join(states)))
        except Exception as error:  # one mission's bug must not hide the others' results
            findings.append(Finding(Kind.ERROR, repr(error)))
            self._timeline.append(Line(self._now_s, "error", traceback.format_exc()))
        mission, events = self._plan.mission, self._world.events
        reasons = {site: why for p in self._seen.values() for site, why in p.skipped.items()}
        faults = [Line(e.time_s, f"drone{e.drone}", f"{e.kind.upper()}: {e.text}") for e in events]
        claimed = {site for p in self._seen.values() for site in p.visited + p.covered}
        truth = self._world, self._plan.speed_mps, self._tracks, self._conditions
        photos_m = [
            [photo.position_m for photo in vehicle.autopilot.camera.photos]
            for vehicle in self._vehicles.values()
        ]
        steps = (step for track in self._tracks.values() for step in pairwise(track))
        touchdowns = [now for before, now in steps if before.airborne and not now.airborne]
        seen = Evidence(*truth, claimed, reasons, photos_m, self._plan.passes or ())
        return Outcome(
            findings=(*findings, *judge(seen)),
            bitten=tuple(event.kind for event in events if event.kind != "shared pad"),
            sites=len(mission.sites) + len(mission.surveys),
            lowest_soc=min(track[-1].lowest_soc for track in self._tracks.values()),
            time_s=self._now_s,
            resumes=self._resumes,
            timeline=tuple(sorted([*self._timeline, *faults], key=lambda line: line.time_s)),
            margin_m=min(least_margin(seen, name)[0] for name in self._tracks)
            if mission.terrain
            else None,
            cover=min((share_photographed(seen, s) for s in mission.surveys), default=None),
            landed_s=max(touchdowns, key=lambda t: t.time_s).time_s - self._began_s
            if touchdowns
            else 0.0,
            replans=len(self._fleet.plans) - 1,
            hops=sum(t.pad not in (None, *(pad.name for pad in mission.pads)) for t in touchdowns),
        )

    def _fly_to_the_end(self) -> bool:
        if not self._get_ready():
            return False
        self._began_s = self._now_s
        self._fleet.start()
        while self._dead or not self._fleet.ended:
            if all(vehicle.body.crashed for vehicle in self._vehicles.values()):
                return True
            if self._now_s > 3 * self._plan.total_time_s + OVERTIME_S:
                return False
            self._advance()
        end_s = self._now_s + AFTERMATH_S
        while self._now_s < end_s and not all(v.parked for v in self._vehicles.values()):
            self._advance()
        return self._now_s < end_s

    def _get_ready(self) -> bool:
        """The operator loads what `dronetour check` advises, and swaps a battery that is low."""
        bridges = self._fleet.bridges
        while not (self._seen and all(self._seen[n].ready and b.setup for n, b in bridges.items())):
            if self._now_s > READY_WITHIN_S:
                return False
            self._advance()
            for name, progress in self._seen.items() if self._now_s == OPERATOR_S else ():
                if progress.message.startswith("the battery is too low"):
                    self._vehicles[name].battery.soc = 1.0
                    self._note(
                        name, f"the operator swaps: {bridges[name].report_charge(1.0).message}"
                    )
        for name, bridge in bridges.items():
            self._vehicles[name].set_parameters(bridge.setup.mend if bridge.setup else {})
        return True

    def _advance(self) -> None:
        for _ in range(round(LOOK_S / STEP_S)):
            self._now_s += STEP_S
            received = {name: vehicle.step(STEP_S) for name, vehicle in self._vehicles.items()}
            for name, vehicle in self._vehicles.items():
                self._record(name, vehicle.truth)
            self._fleet.hear_rovers(self._world.drive_rovers(self._fleet.rover_goals, self._now_s))
            for name, data in self._fleet.step(received, self._now_s).items():
                self._vehicles[name].receive(data)
        for kill in self._kills:
            next(kill, None)
        for name, bridge in self._fleet.bridges.items():
            if name not in self._dead:
                self._watch(name, bridge.progress())
            self._conditions[name].append(self._true_conditions(name))

    def _true_conditions(self, name: str) -> Conditions:
        vehicle, now_s = self._vehicles[name], self._now_s
        heard = vehicle.uplink.silent_until_s <= now_s and name not in self._dead
        returns = vehicle.autopilot.mode_name == vehicle.autopilot.RETURN_MODE
        return Conditions(
            now_s,
            self._world.weather.steady_mps(now_s),
            vehicle.drain,
            vehicle.body.top_airspeed_mps,
            vehicle.battery.capacity_wh,
            commanded=heard and not (returns and vehicle.body.airborne),
            on_course=vehicle.autopilot.mode_name.lower() in ("auto", "mission"),
        )

    def _record(self, name: str, now: Truth) -> None:
        track = self._tracks[name]
        if now.airborne != track[-1].airborne:
            place = (track[-1] if now.airborne else now).pad or "open ground"
            self._note(name, f"{'leaves' if now.airborne else 'touches down on'} {place}")
        track.append(now)

    def _watch(self, name: str, now: Progress) -> None:
        """The operator, who never touches a drone in the air."""
        before, self._seen[name] = self._seen.get(name), now
        said = {_gist(text) for text in before.warnings} if before else set()
        news = [text for text in now.warnings if _gist(text) not in said]
        news += [f"new plan: {now.reason}"] * bool(before and now.revisions > before.revisions)
        if news or before is None or _gist(before.message) != _gist(now.message):
            believed = "unknown" if now.soc is None else f"{now.soc:.0%}"
            text = "; ".join((now.message, *news))
            self._note(name, f"{now.phase.value}, believes {believed}: {text}")
        if now.phase not in (Phase.WAITING, Phase.HANDS_OFF) or not self._vehicles[name].parked:
            self._waits_since_s.pop(name, None)
        elif self._now_s - self._waits_since_s.setdefault(name, self._now_s) >= OPERATOR_S:
            del self._waits_since_s[name]
            answer = self._fleet.bridges[name].resume()
            if not (answer.success or self._vehicles[name].pads.under):
                answer = self._fleet.bridges[name].abort()
            self._resumes += answer.success
            self._note(name, f"the operator resumes: {answer.message}")

    def _note(self, name: str, text: str) -> None:
        truth = self._vehicles[name].truth
        place = f"{truth.east_m:.0f} E {truth.north_m:.0f} N {truth.up_m:.0f} up"
        self._timeline.append(Line(self._now_s, name, f"[{truth.soc:.0%}, {place}] {text}"))

    def _kill(self, fault: Fault, seed: int) -> Iterator[None]:
        node = "planner" if fault.kind == "killed-planner" else f"drone{fault.drone}"
        while self._now_s < self._world.first_take_off_s + fault.after_s:
            yield
        dead_s = math.ceil(random.Random(f"{seed} {fault}").uniform(*DEAD_S))
        text = f"it stays away for {dead_s} s"
        self._world.events.append(Event(self._now_s, fault.drone, fault.kind, text))
        self._fleet.kill(node)
        self._dead.add(node)
        back_s = self._now_s + dead_s
        while self._now_s < back_s:
            yield
        self._fleet.restart(node)
        self._dead.remove(node)


def _gist(text: str) -> str:
    """Without the figures, which change all the time."""
    return " ".join(word for word in text.split() if not word[0].isdigit())
