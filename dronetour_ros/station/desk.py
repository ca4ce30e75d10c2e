"""All that the station knows and does. Pages hold nothing, so every window shows the same."""

from __future__ import annotations

import secrets
import threading
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import Field

from dronetour_ros.errors import InputError
from dronetour_ros.exporting.report import flight_report
from dronetour_ros.exporting.wpml import AIRCRAFT
from dronetour_ros.flight.journal import geo_file
from dronetour_ros.flight.monitor.recorded import Recording
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan
from dronetour_ros.mission.saving import mission_yaml
from dronetour_ros.mission.schema import Name, Number, Record, Seconds
from dronetour_ros.sim.faults import parse_fault
from dronetour_ros.station import files, views
from dronetour_ros.station.draft import Draft, Edit, document_of, mission_of, presets
from dronetour_ros.station.flights import edited
from dronetour_ros.station.flights.replay import Replay, read_folder
from dronetour_ros.station.live import Flights, OperatorRequest, Snapshot
from dronetour_ros.station.maps.basemap import Basemap
from dronetour_ros.station.opening import opened
from dronetour_ros.station.planning import Planning
from dronetour_ros.station.simulation import Simulation

_ABSENT = {"live": "Real flights need ROS 2.", "replay": "No flight has been opened yet."}


class Command(Record):
    """An operator's command from the page.

    Each names its target, so that a button of the simulation can never reach an aircraft.
    """

    target: Literal["simulation", "live", "replay"]
    name: OperatorRequest | Literal["simulate", "send", "replay", "play", "choose", "adopt"]
    drone: Name | None = None
    plan_id: str | None = None  # that the operator confirmed, for `start`
    fault: str | None = None  # for `simulate`
    from_s: Seconds | None = None  # for `play`, with its speed
    speed: Annotated[Number, Field(ge=0, le=10_000)] = 0.0
    flight: int = 0  # for `choose`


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
        self._exported: Plan | None = None
        self.basemap: Basemap | None = None
        self._editing, self._launching = threading.Lock(), threading.Lock()
        self._run = secrets.token_hex(4)  # tells a page that the station was restarted

    def close(self) -> None:
        self._planning.close()
        for flights in self._flights.values():
            flights.close()
        self.use_map(None)

    def use_map(self, basemap: Basemap | None) -> None:
        earlier, self.basemap = self.basemap, basemap
        if earlier:
            earlier.close()

    def replay(self, recordings: Sequence[Recording], *, adding: bool = False) -> None:
        """A fleet's journals come one by one, `adding` to the first."""
        with self._launching:
            earlier = self._flights.get("replay")
            kept = earlier.recordings if adding and isinstance(earlier, Replay) else ()
            self._flights["replay"] = Replay([*kept, *recordings])

    def state(self, has: Mapping[str, str]) -> dict[str, Any]:
        """`has` names the page's view, and the draft and the parts that need not be sent again."""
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
                name: name != "replay"
                and any(p.phase.active or p.armed for p in snapshot.drones.values())
                for name, snapshot in snapshots.items()
            },
        }
        state["has_flown"] = "live" in snapshots and bool(snapshots["live"].track)
        flown = state["active"].get("live") and views.flown_mission(
            snapshots["live"], draft["document"]
        )
        state["changes"] = edited.changes(flown, draft["document"]) if flown else None
        if has.get("draft") != draft["id"]:
            state["draft"] = draft
        state["basemap"] = basemap.view if (basemap := self.basemap) else None
        view = has.get("view", "plan")
        plan, mission = (outcome.plan, draft["document"]) if view == "plan" else (None, None)
        if snapshot := snapshots.get(view):
            plan = snapshot.plan
            mission = views.plan_view(plan)["mission"] if plan else None
            state["flight"] = views.flight_view(snapshot)
            state["flight"]["as_edited"] = views.is_as_edited(snapshot, draft["document"])
        parts = {
            "plan": views.plan_part(plan),
            "revised": views.plan_part(snapshot.revised if snapshot else None),
            "shade": views.shade_part(mission),
            "courses": views.courses_part(snapshot),
            "cover": views.cover_part(snapshot),
        }
        if snapshot and isinstance(replay := self._flights[view], Replay):
            state["flight"]["at_s"], state["flight"]["speed"] = replay.position()
            parts["recorded"] = replay.summary["id"], lambda: replay.summary
        for key, (name, make) in parts.items():
            if not name or name != has.get(key):
                state[key] = make() | {"id": name} if name else None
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
            "aircraft": [(name, name.upper()) for name in AIRCRAFT],
        }

    def edit(self, edit: Edit) -> None:
        with self._editing:
            self._draft.apply(edit)
            self._planning.submit(self._draft.revision, self._draft.document)

    def upload(
        self,
        kind: str,
        name: str,
        data: bytes,
        polygons: str | None = None,
        index: int = -1,
        choices: files.Choices | None = None,
    ) -> list[str]:
        """Returns notes on what was taken. `index` is of the drone or the rover that it is for."""
        if kind == "drone" and index < 0:
            self.edit(Edit(action="set", key="drone", value=files.read_drone(name, data)))
            return []
        if kind in ("drone", "roads"):
            read = files.read_drone if kind == "drone" else files.read_roads
            key, value = "drones" if kind == "drone" else "rovers", {kind: read(name, data)}
            seen = self._draft.revision
            self.edit(Edit(action="change", key=key, index=index, value=value, seen=seen))
            return []
        before = self._draft.document
        if kind == "mission":
            document, notes = files.read_mission(name, data), list[str]()
        elif kind == "file":
            document, notes = opened(before, name, data, polygons, choices)
        else:
            document, notes = files.with_places(before, name, data)
        with self._editing:
            if kind != "mission" and self._draft.document is not before:
                raise InputError("The mission was changed during the import. Import it again.")
            self._draft.replace(document)
            self._planning.submit(self._draft.revision, document)
        return notes

    def download(self, kind: str, target: str, vehicle: str | None = None) -> tuple[str, bytes]:
        if kind == "mission":
            document = {key: value for key, value in self._draft.document.items() if value != []}
            return f"{files.file_stem(document['name'])}.yaml", mission_yaml(document).encode()
        if kind != "report":
            if kind in ("qgc", "waypoints") and vehicle not in (None, "ardupilot", "px4"):
                raise InputError("vehicle: must be ardupilot or px4.")
            self._exported = self._current_plan()
            return files.exported(self._exported, kind, vehicle)
        snapshot = (flights := self._target(target)).snapshot()
        if snapshot.plan is None or not snapshot.track:
            raise InputError("Nothing has been flown yet.")
        mission = snapshot.plan.mission
        title = mission.name + " (simulated)" * snapshot.simulated
        titled = {"mission": mission.model_copy(update={"name": title})}
        folder = flights.folder if isinstance(flights, Simulation) else None
        photos = geo_file.read(folder / geo_file.NAME) if folder else ()
        report = flight_report(snapshot.plan.model_copy(update=titled), snapshot.track, photos)
        return f"{files.file_stem(title)}-report.html", report.encode()

    def advice(self, kind: str) -> list[str]:
        """On the last export, since a better plan may have come meanwhile."""
        return files.advice_on(self._exported, kind) if self._exported else []

    def camera(self, drone: str) -> tuple[bytes, str] | None:
        return self._flights["live"].camera(drone) if "live" in self._flights else None

    def command(self, command: Command) -> tuple[bool, str]:
        if command.name == "simulate":
            return self._simulate(command.fault)
        flights = self._target(command.target)
        if command.name == "replay" or command.name == "play" or command.name == "choose":
            return self._play(flights, command)
        if command.name == "adopt":
            return self._adopt(flights.snapshot())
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

    def _adopt(self, snapshot: Snapshot) -> tuple[bool, str]:
        with self._editing:
            if (flown := views.flown_mission(snapshot, self._draft.document)) is None:
                return False, "No mission has been heard of."
            self._draft.replace(flown)
            self._planning.submit(self._draft.revision, flown)
        return True, "It is under Plan now. Undo there brings the other back."

    def _simulate(self, fault: str | None) -> tuple[bool, str]:
        with self._launching:
            earlier = self._flights.get("simulation")
            plan = self._current_plan()
            faults = [parse_fault(fault, plan.mission)] if fault else []
            self._flights["simulation"] = Simulation(plan, self._speedup, faults)
            if earlier:
                earlier.close()
        return True, ""

    def _play(self, flights: Flights, command: Command) -> tuple[bool, str]:
        if isinstance(flights, Simulation) and command.name == "replay":
            self.replay(read_folder(flights.folder))
        elif isinstance(flights, Replay) and command.name == "play":
            flights.play(command.from_s, command.speed)
        elif isinstance(flights, Replay) and command.name == "choose":
            flights.choose(command.flight)
        else:
            return False, "A real flight is replayed from its folder."
        return True, ""

    def _target(self, name: str) -> Flights:
        if name not in self._flights:
            raise InputError(_ABSENT.get(name, "Nothing has been simulated yet."))
        return self._flights[name]

    def _current_plan(self) -> Plan:
        outcome = self._planning.outcome
        if outcome.stage == "planning":
            raise InputError("The last edit is still being planned. Try again in a moment.")
        if outcome.plan is None:
            raise InputError(f"There is no plan. {outcome.problem}")
        return outcome.plan
