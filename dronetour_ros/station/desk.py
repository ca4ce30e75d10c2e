"""All that the station knows and does. Pages hold nothing, so every window shows the same."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Mapping
from typing import Any, Literal

from dronetour_ros.errors import InputError
from dronetour_ros.exporting.report import flight_report
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.saving import mission_yaml
from dronetour_ros.mission.schema import Name, Record
from dronetour_ros.sim.faults import parse_fault
from dronetour_ros.station import files, views
from dronetour_ros.station.draft import Draft, Edit, document_of, mission_of, presets
from dronetour_ros.station.live import Flights
from dronetour_ros.station.opening import opened
from dronetour_ros.station.planning import Planning
from dronetour_ros.station.simulation import Simulation


class Command(Record):
    """An operator's command from the page.

    Each names its target, so that a button of the simulation can never reach an aircraft.
    """

    target: Literal["simulation", "live"]
    name: Literal["simulate", "send", "start", "pause", "resume", "abort"]
    drone: Name | None = None
    plan_id: str | None = None  # that the operator confirmed, for `start`
    fault: str | None = None  # for `simulate`


class Desk:
    """The ground station's state: the draft mission, its plan, and the flights."""

    def __init__(
        self,
        mission: Mission | None = None,
        link: Flights | None = None,
        speedup: float | None = None,
    ) -> None:
        self._speedup = speedup  # of simulations; None leaves the pace to them
        self._draft = Draft(document_of(mission) if mission else None)
        self._planning = Planning(self._draft.revision, self._draft.document)
        self._flights: dict[str, Flights] = {"live": link} if link else {}
        self._editing, self._launching = threading.Lock(), threading.Lock()
        self._run = secrets.token_hex(4)  # tells a page that the station was restarted

    def close(self) -> None:
        self._planning.close()
        for flights in self._flights.values():
            flights.close()

    def state(self, has: Mapping[str, str]) -> dict[str, Any]:
        """`has` names the page's view, and the draft and plan that need not be sent again."""
        with self._editing:
            draft, outcome = self._draft_view(), self._planning.outcome
        snapshots = {name: flights.snapshot() for name, flights in dict(self._flights).items()}
        state: dict[str, Any] = {
            "planning": {
                "revision": outcome.revision,
                "stage": outcome.stage if self._planning.loaded else "loading",
                "problem": outcome.problem,
                "culprits": outcome.culprits,
            },
            "active": {
                name: any(p.phase.active or p.armed for p in snapshot.drones.values())
                for name, snapshot in snapshots.items()
            },
        }
        if has.get("draft") != draft["id"]:
            state["draft"] = draft
        plan = outcome.plan if has.get("view", "plan") == "plan" else None
        revised = None
        if snapshot := snapshots.get(has.get("view", "")):
            plan, revised = snapshot.plan, snapshot.revised
            state["flight"] = views.flight_view(snapshot)
            state["flight"]["as_edited"] = _alike(plan, draft["document"])
        for key, each in (("plan", plan), ("revised", revised)):
            view = views.plan_view(each) if each else None
            if view is None or view["id"] != has.get(key):
                state[key] = view
        return state

    def _draft_view(self) -> dict[str, Any]:
        draft = self._draft
        return {
            "id": f"{self._run}-{draft.revision}",
            "revision": draft.revision,
            "opened": f"{self._run}-{draft.opened}",
            "document": draft.document,
            "can_undo": bool(draft.past),
            "can_redo": bool(draft.future),
            "presets": {name: drone.name for name, drone in presets().items()},
        }

    def edit(self, edit: Edit) -> None:
        with self._editing:
            self._draft.apply(edit)
            self._planning.submit(self._draft.revision, self._draft.document)

    def upload(self, kind: str, name: str, data: bytes, polygons: str | None = None) -> list[str]:
        """Returns notes on what was taken."""
        if kind == "drone":
            self.edit(Edit(action="set", key="drone", value=files.read_drone(name, data)))
            return []
        before = self._draft.document
        if kind == "mission":
            document, notes = files.read_mission(name, data), list[str]()
        elif kind == "file":
            document, notes = opened(before, name, data, polygons)
        else:
            document, notes = files.with_places(before, name, data)
        with self._editing:
            if kind != "mission" and self._draft.document is not before:
                raise InputError("The mission was changed during the import. Import it again.")
            self._draft.replace(document)
            self._planning.submit(self._draft.revision, document)
        return notes

    def download(self, kind: str, target: str) -> tuple[str, bytes]:
        if kind == "mission":
            document = {key: value for key, value in self._draft.document.items() if value != []}
            return f"{files.file_stem(document['name'])}.yaml", mission_yaml(document).encode()
        if kind != "report":
            return files.exported(self._current_plan(), kind)
        snapshot = self._target(target).snapshot()
        if snapshot.plan is None or not snapshot.track:
            raise InputError("Nothing has been flown yet.")
        mission = snapshot.plan.mission
        title = mission.name + " (simulated)" * snapshot.simulated
        titled = {"mission": mission.model_copy(update={"name": title})}
        report = flight_report(snapshot.plan.model_copy(update=titled), snapshot.track)
        return f"{files.file_stem(title)}-report.html", report.encode()

    def camera(self, drone: str) -> tuple[bytes, str] | None:
        return self._flights["live"].camera(drone) if "live" in self._flights else None

    def command(self, command: Command) -> tuple[bool, str]:
        if command.name == "simulate":
            return self._simulate(command.fault)
        flights = self._target(command.target)
        if command.name == "send":
            return flights.send(mission_of(self._draft.document))
        if command.name == "start":
            snapshot = flights.snapshot()
            if problem := views.start_problem(snapshot):
                return False, problem
            assert snapshot.plan is not None
            if command.plan_id != views.plan_view(snapshot.plan)["id"]:
                return False, "The plan changed after you were asked. Look at it, and start again."
            return flights.request("start", plan=snapshot.plan)
        return flights.request(command.name, command.drone)

    def _simulate(self, fault: str | None) -> tuple[bool, str]:
        with self._launching:
            earlier = self._flights.get("simulation")
            plan = self._current_plan()
            faults = [parse_fault(fault, plan.mission)] if fault else []
            self._flights["simulation"] = Simulation(plan, self._speedup, faults)
            if earlier:
                earlier.close()
        return True, ""

    def _target(self, name: str) -> Flights:
        if name not in self._flights:
            raise InputError(
                "Real flights need ROS 2." if name == "live" else "Nothing has been simulated yet."
            )
        return self._flights[name]

    def _current_plan(self) -> Plan:
        outcome = self._planning.outcome
        if outcome.stage == "planning":
            raise InputError("The last edit is still being planned. Try again in a moment.")
        if outcome.plan is None:
            raise InputError(f"There is no plan. {outcome.problem}")
        return outcome.plan


def _alike(plan: Plan | None, document: dict[str, Any]) -> bool:
    """Whether `plan` is of that mission. The planner node puts in the charge that it measures."""
    if plan is None:
        return False
    planned = views.plan_view(plan)["mission"]
    defaults = {key: field.default for key, field in Mission.model_fields.items()}
    return all(
        planned.get(key, default) == document.get(key, default)
        for key, default in defaults.items()
        if key != "start_soc"
    )
