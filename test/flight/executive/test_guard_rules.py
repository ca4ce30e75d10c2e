"""When the guard steps in, for a drone that is held at one place and one charge."""

from dataclasses import replace

import pytest

from dronetour_ros.flight.core.mission_state import MissionState
from dronetour_ros.flight.core.settings import Settings
from dronetour_ros.flight.core.status import Phase, Progress
from dronetour_ros.flight.core.vehicle_state import Position, VehicleState
from dronetour_ros.flight.estimation.soc import SocEstimator
from dronetour_ros.flight.estimation.visit_tracker import VisitTracker
from dronetour_ros.flight.executive import guard_rules
from dronetour_ros.flight.executive.air.rerouting import Rerouting
from dronetour_ros.flight.executive.air.states import Flying, Launching
from dronetour_ros.flight.executive.command_queue import CommandQueue
from dronetour_ros.flight.executive.context import Context
from dronetour_ros.flight.executive.state import AwaitingOperator, PilotOverride
from dronetour_ros.flight.fleet.pad_reservations import PadTraffic
from dronetour_ros.flight.safety.diversion import landing
from dronetour_ros.flight.safety.guard import Continue, Divert, Guard

from support.flights import BASE, place, plan_along, yard

FLOOR, EMPTY, HAIR = 0.3, 0.03, 1e-3
GOES_ON, TURNS, LANDS = "goes on", "turns", "lands"
NO_CHARGER = {"base": BASE | {"charges": False}}


class Scene:
    """On the way from the base, by a site at 100 m, to the barn at 400 m."""

    def __init__(self, doing, east_m=150, hover_s=0, guard=True, **changes):
        sites = [place(100, 0, name="gate", hover_s=hover_s)]
        mission = yard(sites=sites, stations=[place(400, 0, name="barn")], **changes)
        self.job = job = MissionState.of(plan_along(mission, ("base", "gate", "barn")), "drone1", 0)
        here = Position(0, **place(east_m, 0), height_m=15, sea_level_m=15, velocity_mps=(0, 0, 0))
        state = VehicleState(armed=True, airborne=True, position=here)
        settings, self.guard = Settings(guard=guard), Guard(job)
        parts = SocEstimator(settings), self.guard, PadTraffic("drone1"), settings, state
        self.context = context = Context(job, *parts, now_s=0.0)
        job.commit()
        if east_m > 100:
            job.sortie = replace(job.sortie, stops=job.sortie.stops[1:])
        context.tracker = VisitTracker(job.sortie, mission)
        job.intend(job.intent.pause() if doing == "paused" else job.intent)
        self.state = {
            "flying": Flying(context),
            "stopping": Rerouting(context.ahead, "for a test"),
            "uploading": Rerouting(context.ahead, "for a test"),
            "taking off": Launching(job.sortie, CommandQueue()),
            "paused": AwaitingOperator(Phase.PAUSED, "paused", 0.0),
            "piloted": PilotOverride("a test", 0.0),
        }[doing]
        if doing == "uploading":
            self.state._course = context.from_here(context.ahead)

    @property
    def need(self):
        """To fly on."""
        return self.guard.need_soc(self.context.position_m, self.context.ahead)

    @property
    def to_base(self):
        """To turn back, with the upload."""
        way = (landing(self.job.mission.base),)
        return -self.guard.price(self.context.position_m, 0.0, way).arrival_soc

    def lose_the_barn(self):
        peer = Progress(drone="drone2", phase=Phase.CHARGING, message="", pad="barn")
        self.context.traffic.peers["drone2"] = peer
        return self

    def verdict(self, soc, for_s=3, silent_s=0.0):
        context = self.context
        self.guard.consumption.soc = soc
        for _ in range(for_s + 1):
            context.now_s += 1
            heard_s = context.now_s - silent_s
            context.state = replace(context.state, time_s=context.now_s, heard_s=heard_s)
            verdict = guard_rules.check(
                context,
                self.state.check,
                in_command=self.state.phase is not Phase.HANDS_OFF,
                yields_pad=self.state.knows_its_course,
            )
            if verdict != Continue():
                return TURNS if isinstance(verdict, Divert) else LANDS
        return GOES_ON


@pytest.mark.parametrize("doing", ["flying", "uploading"])
def test_it_turns_once_the_forecast_is_under_the_floor_by_more_than_the_slack(doing):
    scene = Scene(doing)
    least = scene.guard.least_soc(scene.need)
    assert scene.verdict(scene.need + least + HAIR) == GOES_ON
    assert (scene.guard.arrival_soc, scene.guard.warning) == (pytest.approx(least + HAIR), None)
    assert scene.verdict(scene.need + least - HAIR, for_s=2) == GOES_ON
    assert scene.verdict(scene.need + least - HAIR, for_s=0) == TURNS


def test_holds_that_the_plan_did_not_price_are_allowed_for():
    scene = Scene("flying", east_m=50, hover_s=0.1)
    enough = scene.need + scene.guard.least_soc(scene.need) - scene.job.stage.unplanned_soc
    assert [scene.verdict(enough + HAIR), scene.verdict(enough - HAIR)] == [GOES_ON, TURNS]


@pytest.mark.parametrize("doing", ["flying", "uploading"])
@pytest.mark.parametrize(("east_m", "verdict"), [(170, TURNS), (183, GOES_ON), (300, GOES_ON)])
def test_it_turns_only_for_a_gain_of_a_percent(doing, east_m, verdict):
    scene = Scene(doing, east_m)
    assert scene.verdict(scene.need + 0.2) == verdict


@pytest.mark.parametrize(
    ("east_m", "arrival_soc", "verdict"),
    [(150, 0.16, GOES_ON), (150, 0.14, TURNS), (50, 0.16, TURNS)],
)
def test_it_turns_to_a_pad_with_no_charger_only_below_half_the_floor_or_to_drop_a_site(
    east_m, arrival_soc, verdict
):
    scene = Scene("flying", east_m, **NO_CHARGER)
    scene.job.dead_chargers = ("barn",)
    assert scene.verdict(scene.need + arrival_soc) == verdict


@pytest.mark.parametrize(
    ("doing", "with_enough"), [("flying", TURNS), ("uploading", TURNS), ("stopping", GOES_ON)]
)
def test_it_lands_where_it_is_once_no_pad_is_in_reach(doing, with_enough):
    scene = Scene(doing)
    assert scene.verdict(scene.to_base + EMPTY + HAIR) == with_enough
    assert scene.verdict(scene.to_base + EMPTY - HAIR) == LANDS
    scene.job.intend(scene.job.intent.land_now("a test"))
    assert scene.verdict(0.0) == GOES_ON


@pytest.mark.parametrize("doing", ["flying", "uploading", "stopping"])
def test_its_own_pad_is_in_reach_without_a_new_upload(doing):
    scene = Scene(doing, east_m=300)
    assert scene.verdict(scene.need + EMPTY + HAIR) == GOES_ON
    assert scene.verdict(scene.need + EMPTY - HAIR) == LANDS


@pytest.mark.parametrize("doing", ["flying", "uploading"])
def test_a_drone_over_its_last_stop_is_left_to_come_down(doing):
    assert Scene(doing, east_m=400).verdict(0.01) == GOES_ON
    assert Scene(doing, east_m=100).verdict(0.01) == LANDS


def test_a_take_off_is_not_interrupted():
    assert Scene("taking off", east_m=0).verdict(0.3) == GOES_ON


@pytest.mark.parametrize("floor", [FLOOR, 0.06])
def test_a_paused_drone_leaves_at_the_floor_or_with_twenty_seconds_in_hand(floor):
    scene = Scene("paused", min_soc=floor)
    scene.job.min_consumption_factor = 1.2
    in_hand = 1.2 * scene.guard.diversions.hover_soc(20)
    least = max(floor, scene.guard.empty_soc + in_hand)
    assert scene.verdict(scene.to_base + least + HAIR) == GOES_ON
    assert scene.guard.arrival_soc == pytest.approx(least + HAIR)
    assert scene.verdict(scene.to_base + least - HAIR) == TURNS
    assert "make for base" in scene.guard.warning
    assert scene.verdict(0.01) == TURNS
    assert "land now" in scene.guard.warning
    assert scene.job.setbacks == 0


@pytest.mark.parametrize(
    ("doing", "guard", "silent_s"),
    [("piloted", True, 0), ("flying", False, 0), ("flying", True, 2.5)],
)
def test_it_only_warns_a_pilot_or_when_switched_off_or_over_a_quiet_link(doing, guard, silent_s):
    scene = Scene(doing, guard=guard)
    assert scene.verdict(0.45, silent_s=silent_s) == GOES_ON
    assert scene.guard.warning
    assert scene.verdict(1.0) == GOES_ON
    assert scene.guard.warning is None


@pytest.mark.parametrize(
    ("doing", "silent_s", "verdict"),
    [
        ("flying", 1.5, TURNS),
        ("flying", 2.5, GOES_ON),
        ("stopping", 0, GOES_ON),
        ("piloted", 0, GOES_ON),
    ],
)
def test_a_taken_pad_is_given_up_at_once_even_with_the_charge_unknown(doing, silent_s, verdict):
    scene = Scene(doing, guard=False).lose_the_barn()
    assert scene.verdict(None, for_s=0, silent_s=silent_s) == verdict


def test_it_does_nothing_without_a_position_or_a_sortie():
    lost, idle = Scene("flying"), Scene("paused")
    lost.context.state = replace(lost.context.state, position=None)
    idle.job.sortie = None
    assert [lost.verdict(0.01), idle.verdict(0.01)] == [GOES_ON, GOES_ON]


def test_each_setback_after_the_first_raises_the_drain_that_is_reckoned_with():
    scene, drains = Scene("flying"), []
    for _ in range(3):
        assert scene.verdict(0.5) == TURNS
        drains.append(scene.guard.drain)
    assert drains == pytest.approx([1.0, 1.05, 1.05**2])
    assert "the guard saw" in scene.job.reason


def test_with_charge_to_spare_it_tries_for_a_pad_that_seems_out_of_reach():
    scene = Scene("flying", east_m=50)
    scene.job.min_consumption_factor = 1.0
    scene.guard.consumption.wind_mps = (0.0, 30.0)
    landing_soc = scene.guard.diversions.landing_soc(15)
    assert scene.verdict(0.88) == TURNS
    assert scene.verdict(FLOOR + 0.5 * landing_soc) == LANDS
