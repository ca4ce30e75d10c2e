"""Signing, against pymavlink's own and the simulator."""

import hashlib
import time

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.errors import InputError
from dronetour_ros.flight.core.commands import Mode, SetMode
from dronetour_ros.flight.mavlink.codec import Codec
from dronetour_ros.flight.mavlink.signing import Signer, read_key

from support.vehicles import Bench

KEY = hashlib.sha256(b"orchard gate").digest()
UNIX_S, NOW = 1420070400 + 10**8, 10**13  # the same moment


def heartbeat(timestamp, key=KEY, link_id=0):
    sender = mav.MAVLink(None, 1, 1)
    sender.signing.secret_key, sender.signing.sign_outgoing = key, key is not None
    sender.signing.timestamp, sender.signing.link_id = timestamp, link_id
    return mav.MAVLink_heartbeat_message(2, 3, 81, 0, 3, 3).pack(sender)


@pytest.mark.parametrize(
    "content",
    [b"orchard gate\n", "orchard gate\r\n".encode("utf-16"), KEY.hex().upper().encode() + b"\n"],
)
def test_reads_a_key_as_people_save_it(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    assert read_key(tmp_path / "key") == KEY


@pytest.mark.parametrize("content", [b"", b"secret\nsecret", b"secret\xff", b"secret" * 999, None])
def test_an_error_never_quotes_the_key(tmp_path, content):
    path = tmp_path / ("secret" if content is None else "key")
    if content is not None:
        path.write_bytes(content)
    with pytest.raises(InputError) as error:
        read_key(path)
    assert "secret" not in str(error.value).replace(str(tmp_path), "")


def test_takes_only_what_is_signed_and_new():
    codec = Codec(Signer(KEY, lambda: UNIX_S))
    packets = [
        (heartbeat(NOW, None), "unsigned"),
        (heartbeat(NOW - 61 * 10**5), "replayed"),
        (heartbeat(NOW + 10**9, bytes(32)), "another key"),  # and it must not move the clock
        (heartbeat(NOW), None),
        (heartbeat(NOW), "replayed"),
        (heartbeat(NOW - 5, link_id=1), "replayed"),
        (heartbeat(NOW + 1), None),
    ]
    for packet, problem in packets:
        assert len(codec.decode(packet)) == (problem is None)
        assert problem in codec.rejection if problem else codec.rejection is None


def test_a_restart_with_a_clock_set_back_signs_later_than_the_vehicle():
    codec, vehicle = Codec(Signer(KEY, lambda: UNIX_S - 86400)), mav.MAVLink(None)
    vehicle.signing.secret_key, vehicle.signing.timestamp = KEY, NOW
    codec.decode(heartbeat(NOW))
    sent = codec.encode(mav.MAVLink_heartbeat_message(6, 8, 0, 0, 4, 3))
    assert vehicle.parse_buffer(sent)[0].get_signed()
    assert vehicle.signing.timestamp > NOW


def test_commands_a_vehicle_that_signs_through_a_reboot(tmp_path):
    (tmp_path / "key").write_text("orchard gate")
    bench = Bench(poor=True, signing_key_file=str(tmp_path / "key")).wait(8)
    assert "packets are unsigned" in bench.state.unsupported
    bench.sim.autopilot.wire.sign_with(KEY, int((time.time() - 1420070400) * 1e5))
    bench.connect().do(SetMode(Mode.HOLD)).wait(30).sim.reboot()
    bench.until(lambda: bench.state.reboots).do(SetMode(Mode.HOLD))
    assert KEY not in bench.sent


def test_notices_that_it_lacks_a_key():
    bench = Bench()
    bench.sim.autopilot.wire.sign_with(KEY, NOW)
    assert (bench.wait(8).state.lacks_key, bench.state.gps) == (True, None)
