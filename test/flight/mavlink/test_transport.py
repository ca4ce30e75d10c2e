import os
import socket
import time
from contextlib import closing

import pytest

from dronetour_ros.errors import InputError
from dronetour_ros.flight.mavlink.transport import open_link

from support.ros import free_port


def carries(sender, receiver, data=b"hello"):
    deadline_s = time.monotonic() + 10
    while time.monotonic() < deadline_s:
        sender.read(time.monotonic())
        sender.write(data)
        if data in receiver.read(time.monotonic()):
            return True
        time.sleep(0.01)
    return False


@pytest.mark.parametrize(("listens", "dials"), [("udpin", "udpout"), ("tcpin", "tcp")])
def test_both_ways_whoever_starts_first_and_after_a_break(listens, dials):
    address = f"127.0.0.1:{free_port()}"
    with closing(open_link(f"{dials}:{address}")) as client:
        assert client.read(time.monotonic()) == b""
        for _ in range(2):
            with closing(open_link(f"{listens}:{address}")) as server:
                assert carries(client, server)
                assert carries(server, client, b"back")


def test_a_second_sender_does_not_take_the_answers_away():
    address = f"127.0.0.1:{free_port()}"
    with (
        closing(open_link(f"udpin:{address}")) as server,
        closing(open_link(f"udpout:{address}")) as first,
        closing(open_link(f"udpout:{address}")) as second,
    ):
        assert carries(first, server)
        assert carries(second, server, b"me too")
        assert carries(server, first)


def test_serial():
    ours, theirs = os.openpty()
    with closing(open_link(f"{os.ttyname(theirs)}:57600")) as link:
        assert link.read(time.monotonic()) == b""
        link.write(b"\xfd\n\x00")
        assert os.read(ours, 10) == b"\xfd\n\x00"
        os.write(ours, b"\r\x03")
        time.sleep(0.2)
        assert link.read(time.monotonic()) == b"\r\x03"
        os.close(ours)
        assert link.read(time.monotonic()) == b""
        assert link.problem
    os.close(theirs)


def test_an_address_that_cannot_be_opened_is_named(tmp_path):
    with pytest.raises(InputError, match="ttyNone: cannot be opened"):
        open_link(str(tmp_path / "ttyNone"))
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="in use"):
            open_link(f"udpin:127.0.0.1:{taken.getsockname()[1]}")
