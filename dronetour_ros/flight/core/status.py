"""How a flight is going: what the bridge publishes, and what displays show."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from enum import Enum

from pydantic import BaseModel, ConfigDict

from dronetour_ros.mission.geodesy import Located
from dronetour_ros.mission.plan import Plan, Stop

STATUS_FORMAT = 1


class Phase(str, Enum):
    """The stage that a mission is in, by the name that is published and stored."""

    IDLE = "idle"
    CHARGING = "charging"
    WAITING = "waiting"  # on a pad, for the operator's resume
    STANDBY = "standby"  # on a pad, for a new plan, the next pad or the rest of the fleet
    RECOVERING = "recovering"  # the bridge was restarted, and looks where the vehicle is
    PREFLIGHT = "preflight"
    LAUNCHING = "launching"
    FLYING = "flying"
    PAUSED = "paused"
    HANDS_OFF = "hands_off"
    DONE = "done"
    ABORTED = "aborted"
    FAILED = "failed"

    @property
    def ended(self) -> bool:
        return self in (Phase.DONE, Phase.ABORTED, Phase.FAILED)

    @property
    def active(self) -> bool:
        return self is not Phase.IDLE and not self.ended


class Handover(BaseModel):
    """The pad from which a new plan can take over, the charge there, and how soon."""

    model_config = ConfigDict(frozen=True)

    pad: str
    soc: float
    ready_s: float = 0.0


class Slot(BaseModel):
    """The span for which a drone needs a pad, in seconds from now. No end is an unknown one."""

    model_config = ConfigDict(frozen=True)

    pad: str
    from_s: float = 0.0
    to_s: float | None = None

    def overlaps(self, other: Slot) -> bool:
        return all(a.to_s is None or b.from_s < a.to_s for a, b in ((self, other), (other, self)))


class RoverNeed(BaseModel):
    """The stop at which a drone next needs a rover, and from when on the mission's clock."""

    model_config = ConfigDict(frozen=True)

    stop: str
    from_s: float
    engaged: bool = False  # it is on its way there, or being served


class Check(BaseModel):
    """One item of the list that comes before a start, and what was found."""

    model_config = ConfigDict(frozen=True)

    name: str
    passed: bool | None  # None while that cannot be told
    text: str


class Progress(BaseModel):
    """The record on the status topic: one drone's mission and vehicle.

    Null is unknown. Readers ignore keys that they do not know, so more can be added.
    Never rename one: `executive/status_report.py` maps the flight logic's own names to these.
    """

    model_config = ConfigDict(frozen=True)

    format: int = STATUS_FORMAT
    phase: Phase
    message: str
    warnings: tuple[str, ...] = ()
    setup: tuple[str, ...] | None = None  # what is amiss in the autopilot's parameters
    ready: bool = False  # whether start would be accepted
    checks: tuple[Check, ...] = ()  # on which that depends; none while a mission is under way
    plan_id: str | None = None
    autopilot: str | None = None
    linked: bool = False
    armed: bool = False
    mode: str | None = None
    sortie: int = 0  # counted from 1
    sorties: int = 0
    visited: tuple[str, ...] = ()
    sites: int = 0
    elapsed_s: float = 0.0  # vehicle time since start
    lat: float | None = None
    lon: float | None = None
    height_m: float | None = None  # above the pad that it last armed on
    agl_m: float | None = None  # above the mission's ground, which no sensor measures
    ground_speed_mps: float | None = None
    heading_deg: float | None = None
    volts: float | None = None
    gps_fix: str | None = None
    satellites: int | None = None
    autopilot_texts: tuple[str, ...] = ()  # its latest, the newest last
    waypoint: int | None = None  # of its course, that it flies to; counted from 1
    soc: float | None = None
    soc_source: str | None = None
    soc_sigma: float | None = None  # its standard deviation
    capacity: float = 1.0  # what the battery really holds, as a share of battery_wh
    target_soc: float | None = None
    lowest_soc: float | None = None
    energy_wh: float | None = None
    drone: str | None = None
    telemetry_age_s: float | None = None
    # The guard's view.
    power_w: float | None = None
    predicted_w: float | None = None  # by the model alone
    drain: float = 1.0  # on the charge that the model expects a move to take
    wind_mps: tuple[float, float] | None = None  # measured; where the air moves to
    top_airspeed_mps: float | None = None  # as shown in flight, where that is not the drone's
    arrival_soc: float | None = None  # at the end of this sortie
    guard_checks: int = 0
    diverted: bool = False
    # What becomes of the sites.
    presumed: tuple[str, ...] = ()  # those of `visited` that were passed while telemetry was out
    zones_entered: tuple[str, ...] = ()  # that this bridge has seen it in
    skipped: dict[str, str] = {}  # by site: why it is given up
    ahead: tuple[str, ...] = ()  # that it is going to visit
    committed: tuple[str, ...] = ()  # those of `ahead` in the sortie that is under way
    # Surveys. `ahead`, `committed`, `presumed` and `skipped` name stretches of passes too.
    covered: tuple[str, ...] = ()  # the stretches that this drone has flown with the camera on
    cover: float | None = None  # the share of all passes that the fleet has, by length
    photos: int = 0  # that the autopilot has reported
    # Replanning.
    mission_id: str | None = None  # the `plan_id` that was started
    mission_key: str | None = None  # of the mission as the operator last gave it
    replans: bool = False  # whether it takes new plans
    revisions: int = 0
    reason: str | None = None  # of the last diversion or new plan
    basis: int = 0  # names the state that a new plan must answer for
    onward: Handover | None = None
    needs_plan: str | None = None  # why it cannot go on without one
    closed: tuple[str, ...] = ()  # pads that it found not to charge
    charge_w: dict[str, float] = {}  # by pad: as measured, where that is much less than planned
    # Pads.
    pad: str | None = None  # that it stands on, is landing on, or has not yet left behind
    bound_for: str | None = None
    or_for: str | None = None  # the end of another course that the autopilot may be flying
    wants: str | None = None  # that it asks for, in order to take off or to land
    beside: str | None = None  # whose holding spot it is bound for, or stands on
    slots: tuple[Slot, ...] = ()  # of those pads; one without a slot is held for good
    asks: Slot | None = None  # of the pad that it wants
    # The timetable, where the mission has one.
    clock_s: float | None = None  # since the mission's 0 s
    due_s: float | None = None  # the take-off that it is launching for
    late_s: float = 0.0  # that its next take-off is going to be
    off_window_s: dict[str, float] = {}  # by visit: how long after its window; negative is before
    rover_needs: dict[str, RoverNeed] = {}  # by rover

    @property
    def why_not_ready(self) -> str:
        """After a mission, `message` tells how that ended."""
        return next((check.text for check in self.checks if not check.passed), self.message)


class Waypoint(BaseModel):
    """A stop of a sortie, as a map shows it."""

    model_config = ConfigDict(frozen=True)

    name: str
    kind: str
    lat: float
    lon: float


class Course(BaseModel):
    """The record on the course topic: where one drone is still going to fly."""

    model_config = ConfigDict(frozen=True)

    waypoints: tuple[Waypoint, ...] = ()  # of the sortie that is under way, from its beginning
    later: tuple[
        tuple[tuple[float, float], ...], ...
    ] = ()  # each sortie's latitudes and longitudes

    @classmethod
    def of(cls, stops: Iterable[Stop], later: Iterable[Iterable[Located]]) -> Course:
        return cls(
            waypoints=tuple(
                Waypoint(name=s.name, kind=s.kind, lat=s.lat, lon=s.lon) for s in stops
            ),
            later=tuple(tuple((point.lat, point.lon) for point in sortie) for sortie in later),
        )


def plan_id(plan: Plan) -> str:
    return text_id(plan.to_json())


def text_id(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:12]
