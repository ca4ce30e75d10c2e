"""Duplicated, overtaken and stale packets."""

import random

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.flight.mavlink.sequencing import PacketOrder, VehicleClock


def heartbeat(seq, mode):
    sender, message = mav.MAVLink(None), mav.MAVLink_heartbeat_message(2, 3, 1, mode, 4, 3)
    sender.seq = seq % 256
    message.pack(sender)
    return message


@pytest.mark.parametrize("seed", range(5))
def test_a_mode_never_goes_back_and_none_is_heard_twice(seed):
    chance, order = random.Random(seed), PacketOrder()
    sent = [n for n in range(2000) if chance.random() > 0.3 and not 700 < n < 1900 - seed * 50]
    arrivals = sorted((n / 20 + chance.uniform(0, 0.6), n) for n in sent + sent[::7])
    taken = [n for now_s, n in arrivals if order.number(heartbeat(n, n), now_s)]
    # All that were the newest on arrival, across the wraps and the minute of silence.
    newest = [n for i, (_, n) in enumerate(arrivals) if all(n > m for _, m in arrivals[:i][-40:])]
    assert taken == newest


def test_the_same_bytes_are_news_again_a_lap_later():
    order = PacketOrder()
    assert all(order.number(heartbeat(n, 3), 0.0) for n in range(0, 1024, 16))


def test_numbers_that_start_over_are_soon_followed():
    order = PacketOrder()
    order.number(heartbeat(100, 3), 0.0)
    assert [bool(order.number(heartbeat(n, 0), n)) for n in (1, 2, 3, 4)] == [0, 0, 1, 1]


def reboots_after(*ticks, armed=False):
    clock = VehicleClock()
    for uptime_s, now_s in ticks:
        clock.tick(uptime_s, now_s, armed)
    return clock.reboots


def test_stale_positions_are_no_reboot():
    burst = [(480 + n / 4, 1.0) for n in range(40)]
    assert reboots_after((500, 0), *burst, (501, 1)) == 0
    assert reboots_after((50, 0), (45, 60), (110, 60), armed=True) == 0


def test_a_reboot_is_seen_once():
    assert reboots_after((500, 0), (2, 10)) == 1
    assert reboots_after((500, 0), (0.5, 0.5), (500.2, 0.6), (1, 1)) == 1
    # A fast simulation's uptime does not fit the silence, so it must persist.
    assert reboots_after((500, 0), *((100 * n, n) for n in range(1, 5))) == 1
