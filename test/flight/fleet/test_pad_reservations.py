"""Who may land where, from reports alone."""

import pytest

from dronetour_ros.flight.core.status import Phase, Progress, Slot
from dronetour_ros.flight.fleet.pad_reservations import Grant, PadAllocator, PadBoard, PadTraffic

from support.flights import BASE, place, yard

STATIONS = [
    place(240, 0, name="barn"),
    place(0, 240, name="shed"),
    place(240, 240, name="mill"),
    place(-240, 0, name="depot", pads=2),
]
MISSION = yard(stations=STATIONS)
PADS = {pad.name for pad in MISSION.pads}


def report(number, phase=Phase.STANDBY, **fields):
    return Progress(drone=f"drone{number}", phase=phase, message="", **fields)


def flying(number, bound_for, **fields):
    return report(number, Phase.FLYING, armed=True, bound_for=bound_for, **fields)


def granted(allocator, *reports, eligible=None):
    by_name = {each.drone: each for each in reports}
    allocator.update(MISSION, by_name, eligible or by_name)
    return {name: grant.pad for name, grant in allocator.grants.items()}


def heard_by_drone2(*peers, **board):
    traffic = PadTraffic("drone2")
    traffic.peers = {peer.drone: peer for peer in peers}
    traffic.board, traffic.board_s = PadBoard(**board), 100.0
    return traffic


@pytest.mark.parametrize(("pad", "count"), [("barn", 1), ("depot", 2), ("base", 3)])
def test_a_pad_is_granted_to_as_many_as_it_has_room_for(pad, count):
    asking = [report(k, wants=pad) for k in (1, 2, 3)]
    assert granted(PadAllocator(), *asking) == {each.drone: pad for each in asking[:count]}


def test_a_pad_that_is_overfull_is_granted_to_nobody():
    others = flying(1, "barn"), report(2, pad="barn")
    assert granted(PadAllocator(), *others, report(3, wants="barn")) == {}


def test_pads_are_granted_in_the_order_of_asking_and_only_to_the_eligible():
    allocator = PadAllocator()
    first, second = report(3, wants="barn"), report(2, wants="barn")
    assert granted(allocator, flying(1, "barn"), report(2), first) == {}
    assert granted(allocator, report(1), second, first) == {"drone3": "barn"}
    assert granted(PadAllocator(), first, second, eligible=["drone2"]) == {"drone2": "barn"}


@pytest.mark.parametrize(
    ("wants", "basis", "holder"),
    [("barn", 5, "drone1"), ("barn", 6, "drone2"), ("barn", 4, "drone2"), (None, 5, "drone2")],
)
def test_a_grant_lasts_as_long_as_the_request_that_it_answers(wants, basis, holder):
    allocator, waiting = PadAllocator(), report(2, wants="barn")
    granted(allocator, report(1, wants="barn", basis=5), waiting)
    now = report(1, wants=wants, basis=basis)
    assert granted(allocator, now, waiting, eligible=["drone2"]) == {holder: "barn"}


def test_grants_for_other_pads_take_no_room():
    asks = {"drone1": "mill", "drone2": "barn", "drone3": "shed"}
    asking = [report(k, wants=pad) for k, pad in enumerate(asks.values(), 1)]
    assert granted(PadAllocator(), *asking) == asks


def test_a_ring_of_three_leaves_together_and_a_chain_does_not():
    chain = report(1, pad="barn", wants="shed"), report(2, pad="shed", wants="mill")
    outside = report(4, pad="base", wants="barn")
    ring = granted(PadAllocator(), outside, *chain, report(3, pad="mill", wants="barn"))
    assert ring == {"drone1": "shed", "drone2": "mill", "drone3": "barn"}
    assert granted(PadAllocator(), outside, *chain, report(3, pad="mill")) == {}


def test_a_drone_that_wants_its_own_pad_back_is_no_ring():
    assert granted(PadAllocator(), report(1, pad="barn", wants="barn"), flying(2, "barn")) == {}


@pytest.mark.parametrize(
    ("peers", "listed", "full"),
    [
        ([report(1, pad="base"), report(3, pad="depot")], {}, set()),
        ([report(1, pad="depot"), flying(3, "depot")], {}, set()),  # which share the other spot
        ([report(4, pad="depot")], {}, {"depot"}),
        ([report(1, pad="barn"), flying(3, "barn")], {}, {"barn"}),
        ([], {"barn": ("drone1",), "shed": ("drone2",)}, {"barn"}),
        ([report(1, wants="barn")], {"barn": ("drone1",)}, {"barn"}),
        ([report(1, pad="barn")], {"barn": ("drone1",)}, {"barn"}),
        ([flying(1, "shed")], {"barn": ("drone1",)}, {"shed"}),
    ],
)
def test_a_pad_is_free_unless_others_fill_it(peers, listed, full):
    assert heard_by_drone2(*peers, holders=listed).free(MISSION) == PADS - full


@pytest.mark.parametrize(
    ("pad", "grant", "now_s", "allowed"),
    [
        ("barn", Grant(pad="barn", basis=5), 101, True),
        ("barn", Grant(pad="barn", basis=4), 101, False),
        ("barn", Grant(pad="shed", basis=5), 101, False),
        ("barn", None, 500, False),
        ("base", Grant(pad="base", basis=5), 101, True),
        ("base", None, 114, False),
        ("base", None, 116, True),
    ],
)
def test_take_off_needs_a_grant_except_for_the_base_with_no_planner(pad, grant, now_s, allowed):
    traffic = heard_by_drone2(grants={"drone2": grant} if grant else {})
    assert traffic.may_fly_to(MISSION, pad, 5, now_s) is allowed


@pytest.mark.parametrize(
    ("peers", "allowed"),
    [
        ([flying(1, "barn")], False),
        ([flying(1, "barn"), flying(3, "barn")], False),
        ([report(3, pad="barn")], False),
        ([flying(3, "shed", pad="barn")], True),
        ([report(1, pad="barn", basis=7)], True),
        ([report(1, pad="barn", basis=6)], False),
        ([report(1, pad="barn", basis=8)], False),
        ([report(1, Phase.FAILED, pad="barn", basis=7)], False),
    ],
)
def test_a_grant_is_not_used_while_another_drone_is_to_stay_there(peers, allowed):
    grants = {"drone1": Grant(pad="shed", basis=7), "drone2": Grant(pad="barn", basis=5)}
    assert heard_by_drone2(*peers, grants=grants).may_fly_to(MISSION, "barn", 5, 101) is allowed


@pytest.mark.parametrize(
    ("pad", "peers", "diverted", "yields"),
    [
        ("barn", [report(3, pad="barn")], False, True),
        ("barn", [report(1, pad="barn"), report(3, pad="barn")], False, True),
        ("base", [report(3, pad="base")], True, False),
        ("depot", [report(3, pad="depot")], True, False),
        ("depot", [report(3, pad="depot"), flying(4, "depot")], True, True),
        ("mill", [report(1, pad="barn"), report(3, pad="shed")], True, False),
        ("mill", [flying(1, "barn"), flying(3, "shed")], True, False),
        ("barn", [flying(3, "barn")], True, True),
        ("barn", [flying(1, "barn", diverted=True)], False, False),
        ("barn", [flying(1, "barn", diverted=True)], True, True),
        ("barn", [flying(3, "barn", diverted=True)], True, False),
    ],
)
def test_those_on_a_pad_come_first_then_the_granted_then_the_diverted(pad, peers, diverted, yields):
    traffic = heard_by_drone2(*peers)
    assert traffic.must_yield(MISSION, pad, diverted=diverted, close=False) is yields


def test_a_drone_that_is_about_to_leave_is_yielded_to_only_from_close_by():
    traffic = heard_by_drone2(report(1, Phase.LAUNCHING, pad="barn", bound_for="shed"))
    assert not traffic.must_yield(MISSION, "barn", diverted=False, close=False)
    assert traffic.must_yield(MISSION, "barn", diverted=False, close=True)


@pytest.mark.parametrize(
    ("chargers", "peers", "queues"),
    [
        (1, [report(1, Phase.CHARGING, pad="base")], True),
        (1, [report(k, Phase.CHARGING, pad="base") for k in (1, 10)], True),
        (2, [report(1, Phase.CHARGING, pad="base")], False),
        (None, [report(1, Phase.CHARGING, pad="base")], False),
        (1, [report(3, Phase.CHARGING, pad="base")], False),
        (1, [report(1, Phase.CHARGING, pad="barn")], False),
        (1, [report(1, pad="base")], False),
    ],
)
def test_the_bases_chargers_go_by_name(chargers, peers, queues):
    assert heard_by_drone2(*peers).queues_at(yard(base=BASE | {"pads": chargers})) is queues


def test_a_drone_that_is_lifting_off_a_pad_is_not_yielded_to():
    traffic = heard_by_drone2(flying(1, "shed", pad="barn"))
    assert not traffic.must_yield(MISSION, "barn", diverted=False, close=True)


def test_a_drone_that_has_never_heard_a_planner_may_fly_to_the_base_alone():
    assert {pad for pad in PADS if PadTraffic("drone2").may_fly_to(MISSION, pad, 5, 0)} == {"base"}


@pytest.mark.parametrize(
    ("leaves_in_s", "beside"),
    [(50, True), (150, None), (None, None)],
    ids=["in time", "too late", "unknown"],
)
def test_a_pad_that_is_in_use_is_granted_for_later_and_only_by_its_holding_spot(
    leaves_in_s, beside
):
    there = report(1, Phase.CHARGING, pad="barn", slots=(Slot(pad="barn", to_s=leaves_in_s),))
    asking = report(2, pad="base", wants="barn", asks=Slot(pad="barn", from_s=100, to_s=300))
    granted(allocator := PadAllocator(), there, asking)
    grant = allocator.grants.get("drone2")
    assert (grant and grant.beside) == beside
