"""The journal's format, and the conversions to and from the flight logic's own classes.

The field names here are the stored keys. Never rename one, and give a new one a default. A plan,
its stops and its pads are stored in the plan's own format.
"""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel

from dronetour_ros.flight.core.intent import Goal, Intent
from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.core.sortie import Sortie, Stage
from dronetour_ros.flight.core.status import Phase
from dronetour_ros.flight.core.vehicle_state import Battery
from dronetour_ros.flight.estimation.soc import SocCheckpoint
from dronetour_ros.flight.journal.checkpoint import Checkpoint
from dronetour_ros.mission.model import Base, Point, Station
from dronetour_ros.mission.plan import Plan, Stop

JOURNAL_FORMAT = 1
_ABORTS_TO: dict[Goal, Literal["base", "ground"]] = {Goal.RETURN: "base", Goal.LAND: "ground"}


class SortieRecord(BaseModel):
    """A sortie as it is stored."""

    origin: Point
    stops: tuple[Stop, ...]
    altitude_m: float
    speed_mps: float
    joined_at: Point | None = None
    origin_height_m: float = 0.0
    destination_height_m: float = 0.0
    surveys: bool = False

    @classmethod
    def of(cls, sortie: Sortie) -> SortieRecord:
        return cls(
            origin=sortie.origin,
            stops=sortie.stops,
            altitude_m=sortie.altitude_m,
            speed_mps=sortie.speed_mps,
            joined_at=sortie.joined_at,
            origin_height_m=sortie.origin_height_m,
            destination_height_m=sortie.destination_height_m,
            surveys=sortie.surveys,
        )

    def restore(self) -> Sortie:
        return Sortie(
            origin=self.origin,
            stops=self.stops,
            altitude_m=self.altitude_m,
            speed_mps=self.speed_mps,
            joined_at=self.joined_at,
            origin_height_m=self.origin_height_m,
            destination_height_m=self.destination_height_m,
            surveys=self.surveys,
        )


class StageRecord(BaseModel):
    """A stay on a pad and the sortie after it, as they are stored."""

    stay: Stop
    pad: Station | Base  # in this order, since a station would also pass for a base
    sortie: SortieRecord
    unplanned_soc: float
    needed_soc: float

    @classmethod
    def of(cls, stage: Stage) -> StageRecord:
        return cls(
            stay=stage.stay,
            pad=stage.pad,
            sortie=SortieRecord.of(stage.sortie),
            unplanned_soc=stage.unplanned_soc,
            needed_soc=stage.needed_soc,
        )

    def restore(self) -> Stage:
        return Stage(
            stay=self.stay,
            pad=self.pad,
            sortie=self.sortie.restore(),
            unplanned_soc=self.unplanned_soc,
            needed_soc=self.needed_soc,
        )


class BatteryRecord(BaseModel):
    """A battery reading as it is stored."""

    time_s: float
    armed: bool
    soc: float | None
    volts: float | None
    drawn_a: float | None
    used_ah: float | None
    packs: tuple[int, ...] = (0,)

    @classmethod
    def of(cls, reading: Battery) -> BatteryRecord:
        return cls(
            time_s=reading.time_s,
            armed=reading.armed,
            soc=reading.soc,
            volts=reading.volts,
            drawn_a=reading.drawn_a,
            used_ah=reading.used_ah,
            packs=reading.packs,
        )

    def restore(self) -> Battery:
        return Battery(
            time_s=self.time_s,
            armed=self.armed,
            soc=self.soc,
            volts=self.volts,
            drawn_a=self.drawn_a,
            used_ah=self.used_ah,
            packs=self.packs,
        )


class SocRecord(BaseModel):
    """The estimate of the state of charge as it is stored."""

    soc: float | None
    source: str | None
    drawn_wh: float | None
    reading: BatteryRecord | None
    capacity: float = 1.0

    @classmethod
    def of(cls, tally: SocCheckpoint) -> SocRecord:
        reading = BatteryRecord.of(tally.reading) if tally.reading else None
        return cls(
            soc=tally.soc,
            source=tally.source,
            drawn_wh=tally.drawn_wh,
            reading=reading,
            capacity=tally.capacity,
        )

    def restore(self) -> SocCheckpoint:
        reading = self.reading.restore() if self.reading else None
        return SocCheckpoint(
            soc=self.soc,
            source=self.source,
            drawn_wh=self.drawn_wh,
            reading=reading,
            capacity=self.capacity,
        )


class MissionRecord(BaseModel):
    """A mission's state as it is stored."""

    drone: str
    plan: Plan
    id: str
    mission_id: str
    altitude_m: float
    queue: tuple[StageRecord, ...]
    pad_name: str
    stage: StageRecord | None
    sortie: SortieRecord | None
    sites: tuple[str, ...]
    visited: tuple[str, ...]
    presumed: tuple[str, ...]
    landings: int
    revisions: int
    basis: int
    reason: str | None
    needs_plan: str | None
    closed: tuple[str, ...]
    charge_w: dict[str, float]
    diverted: bool
    aborting: bool
    paused: bool
    handled: bool
    stranded: str | None
    setbacks: int
    least_drain: float
    item_s: float
    elapsed_s: float
    energy_wh: float | None
    lowest_soc: float | None
    mission_key: str | None = None
    covering: str | None = None
    clock_offset_s: float = 0.0
    beside: bool = False
    off_window_s: dict[str, float] = {}
    abort_to: Literal["base", "ground"] | None = None  # where that is not the easiest pad

    @classmethod
    def of(cls, job: MissionState) -> MissionRecord:
        return cls(
            drone=job.drone,
            plan=job.plan,
            id=job.plan_id,
            mission_id=job.mission_id,
            altitude_m=job.altitude_m,
            pad_name=job.pad_name,
            sites=job.sites,
            visited=job.visited,
            presumed=job.presumed,
            covering=job.covering,
            clock_offset_s=job.clock_offset_s,
            beside=job.beside,
            off_window_s=job.off_window_s,
            landings=job.landings,
            revisions=job.revisions,
            basis=job.basis,
            reason=job.reason,
            needs_plan=job.needs_plan,
            closed=job.dead_chargers,
            charge_w=job.slow_chargers_w,
            diverted=job.diverted,
            handled=job.person_nearby,
            setbacks=job.setbacks,
            least_drain=job.min_consumption_factor,
            item_s=job.upload_s_per_item,
            elapsed_s=job.elapsed_s,
            energy_wh=job.energy_wh,
            lowest_soc=job.lowest_soc,
            mission_key=job.mission_key,
            queue=tuple(map(StageRecord.of, job.queue)),
            stage=StageRecord.of(job.stage) if job.stage else None,
            sortie=SortieRecord.of(job.sortie) if job.sortie else None,
            aborting=job.intent.aborts,
            abort_to=_ABORTS_TO.get(job.intent.goal),
            paused=job.intent.paused,
            stranded=job.intent.emergency,
        )

    def restore(self) -> MissionState:
        plain = Goal.ABORT if self.aborting else Goal.COMPLETE
        goal = next((goal for goal, to in _ABORTS_TO.items() if to == self.abort_to), plain)
        return MissionState(
            drone=self.drone,
            plan=self.plan,
            plan_id=self.id,
            mission_id=self.mission_id,
            altitude_m=self.altitude_m,
            pad_name=self.pad_name,
            sites=self.sites,
            visited=self.visited,
            presumed=self.presumed,
            covering=self.covering,
            clock_offset_s=self.clock_offset_s,
            beside=self.beside,
            off_window_s=self.off_window_s,
            landings=self.landings,
            revisions=self.revisions,
            basis=self.basis,
            reason=self.reason,
            needs_plan=self.needs_plan,
            dead_chargers=self.closed,
            slow_chargers_w=self.charge_w,
            diverted=self.diverted,
            person_nearby=self.handled,
            setbacks=self.setbacks,
            min_consumption_factor=self.least_drain,
            upload_s_per_item=self.item_s,
            elapsed_s=self.elapsed_s,
            energy_wh=self.energy_wh,
            lowest_soc=self.lowest_soc,
            mission_key=self.mission_key,
            queue=tuple(stage.restore() for stage in self.queue),
            stage=self.stage.restore() if self.stage else None,
            sortie=self.sortie.restore() if self.sortie else None,
            intent=Intent(goal, paused=self.paused, emergency=self.stranded),
        )


class CheckpointRecord(BaseModel):
    """A checkpoint as it is stored, in the same object as the mission's state."""

    phase: Phase
    message: str
    unix_s: float
    uptime_s: float
    autopilot: str | None
    mode: str
    place: tuple[float, float] | None
    next_index: int | None
    took_off: bool
    hovered_s: float
    factor: float
    tally: SocRecord
    first_stop_item: int | None = None
    rerouting: bool = False

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> CheckpointRecord:
        return cls(
            phase=checkpoint.phase,
            message=checkpoint.message,
            unix_s=checkpoint.unix_s,
            uptime_s=checkpoint.uptime_s,
            autopilot=checkpoint.autopilot,
            mode=checkpoint.mode,
            place=checkpoint.place,
            next_index=checkpoint.next_index,
            took_off=checkpoint.took_off,
            hovered_s=checkpoint.hovered_s,
            factor=checkpoint.factor,
            tally=SocRecord.of(checkpoint.tally),
            first_stop_item=checkpoint.first_stop_item,
            rerouting=checkpoint.rerouting,
        )

    def restore(self) -> Checkpoint:
        return Checkpoint(
            phase=self.phase,
            message=self.message,
            unix_s=self.unix_s,
            uptime_s=self.uptime_s,
            autopilot=self.autopilot,
            mode=self.mode,
            place=self.place,
            next_index=self.next_index,
            took_off=self.took_off,
            hovered_s=self.hovered_s,
            factor=self.factor,
            tally=self.tally.restore(),
            first_stop_item=self.first_stop_item,
            rerouting=self.rerouting,
        )


class StatusRecord(BaseModel):
    """What only a replay reads, in the same object again. The status has the same keys."""

    simulated: bool = False
    linked: bool = True
    armed: bool | None = None
    height_m: float | None = None
    agl_m: float | None = None
    ground_speed_mps: float | None = None
    heading_deg: float | None = None
    volts: float | None = None
    gps_fix: str | None = None
    satellites: int | None = None
    autopilot_texts: tuple[str, ...] = ()
    power_w: float | None = None
    predicted_w: float | None = None
    wind_mps: tuple[float, float] | None = None
    arrival_soc: float | None = None
    cover: float | None = None
    photos: int = 0
    warnings: tuple[str, ...] = ()
    zones_entered: tuple[str, ...] = ()
    skipped: dict[str, str] = {}
