"""`dronetour sim` as a process, with MAVSDK as a client that is not ours."""

import math
import os
import signal
import socket
import threading
import time
from contextlib import closing

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from dronetour_ros.cli.main import main
from dronetour_ros.io.endpoint import parse_endpoint
from dronetour_ros.mission.loading import mission_text
from dronetour_ros.sim import runner
from dronetour_ros.sim.mavlink.transport import open_link
from dronetour_ros.sim.vehicle import SimVehicle

from support.sim import EXAMPLES, Station, free_port, simulator, yard

ORCHARD = EXAMPLES / "orchard.yaml"


def wait_for(condition, limit_s=60):
    end_s = time.monotonic() + limit_s
    while not condition():
        assert time.monotonic() < end_s
        time.sleep(0.02)


def raw_item(seq, item):
    from mavsdk.plugins.mission_raw import MissionItem

    frame, command, params, lat, lon, up_m = item
    place = (round(lat * 1e7), round(lon * 1e7), up_m)
    return MissionItem(seq, frame, command, int(seq == 0), 1, *params, *place, 0)


@pytest.mark.parametrize("dialect", ["px4", "ardupilot"])
def test_mavsdk_uploads_arms_and_flies_a_mission(dialect, tmp_path):
    pytest.importorskip("mavsdk.plugins", reason="needs MAVSDK 4: pip install 'mavsdk>=4'")
    from mavsdk import ComponentType, Configuration, Mavsdk
    from mavsdk.plugins.action import Action
    from mavsdk.plugins.mission_raw import MissionRaw
    from mavsdk.plugins.telemetry import Telemetry

    # A battery that outlasts a client which is held up on a busy machine.
    port, author = free_port(), Station(yard(drone={"battery_wh": 5000}), dialect)
    (path := tmp_path / "yard.yaml").write_text(mission_text(author.mission))
    route = author.route(author.item(16, 60, 60), to=(100, 0))
    options = ("--autopilot", dialect, "--connect", f"udp:127.0.0.1:{port}", "--speedup", "100")
    sdk = Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION))
    try:
        sdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        with simulator(path, *options):
            system = sdk.first_autopilot(30)
            action, mission, telemetry = Action(system), MissionRaw(system), Telemetry(system)
            telemetry.set_rate_position(1)
            track = []
            telemetry.subscribe_position(lambda position, _: track.append(position))
            mission.upload_mission([raw_item(*each) for each in enumerate(route)])
            assert [item.command for item in mission.download_mission()] == [i[1] for i in route]
            wait_for(lambda: len(track) > 45)  # one a second, until the estimate has settled
            action.arm()
            mission.start_mission()
            if dialect == "ardupilot":  # auto alone waits for the pilot's throttle
                action.takeoff()
                wait_for(lambda: track and track[-1].relative_altitude_m > 1)
                mission.start_mission()
            wait_for(lambda: any(position.relative_altitude_m > 29 for position in track))
            wait_for(lambda: not telemetry.armed() and track[-1].relative_altitude_m == 0)
    finally:
        sdk.destroy()
    places = [author.mission.frame.to_xy(p.latitude_deg, p.longitude_deg) for p in track]
    assert min(math.dist(place, (60, 60)) for place in places) < 5
    assert places[-1] == pytest.approx((100, 0), abs=0.2)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_it_cleanly(number):
    with simulator(ORCHARD, "--connect", f"udpin:127.0.0.1:{free_port()}") as process:
        process.send_signal(number)
        assert process.wait(30) == 0


def test_a_repeated_interrupt_ends_it_cleanly():
    with simulator(ORCHARD, "--connect", f"udpin:127.0.0.1:{free_port()}") as process:
        wait_for(lambda: process.send_signal(signal.SIGINT) or process.poll() is not None)
        assert process.returncode == 0


def dial(scheme, port):
    """The client's end for a simulator that was given that scheme."""
    address = ("127.0.0.1", port)
    if scheme in ("tcp", "tcpin"):
        return socket.create_connection(address, 30)
    if scheme == "tcpout":
        with socket.create_server(address) as server:
            server.settimeout(30)
            return server.accept()[0]
    end = socket.socket(type=socket.SOCK_DGRAM)
    if scheme == "udpin":
        end.connect(address)
    else:
        end.bind(address)
        end.settimeout(30)
        end.connect(end.recvfrom(2000)[1])
    return end


@pytest.mark.parametrize("scheme", ["udp", "udpout", "udpin", "tcp", "tcpin", "tcpout"])
def test_every_kind_of_socket_serves_a_client_and_its_return(scheme):
    port = free_port(socket.SOCK_STREAM if "tcp" in scheme else socket.SOCK_DGRAM)
    stop = threading.Event()
    with closing(open_link(parse_endpoint(f"{scheme}:127.0.0.1:{port}"))) as link:
        arguments = ([(SimVehicle(yard(), "px4"), link)], 1000, stop.is_set)
        thread = threading.Thread(target=runner.run, args=arguments)
        thread.start()
        try:
            for _ in range(2):
                with dial(scheme, port) as end:
                    assert ask_for_the_count(end) == 0
        finally:
            stop.set()
            thread.join()


def ask_for_the_count(end):
    link = mav.MAVLink(None, 255, 190)  # not robust: a packet that is cut or garbled raises
    end.settimeout(30)
    for _ in range(1000):
        end.send(link.mission_request_list_encode(1, 1).pack(link))
        for message in link.parse_buffer(end.recv(65536)) or ():
            if message.get_type() == "MISSION_COUNT":
                return message.count
    return None


def test_what_cannot_be_opened_is_bad_input(capsys):
    with socket.socket(type=socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        busy = f"udpin:127.0.0.1:{taken.getsockname()[1]}"
        cases = {
            "cannot listen on": ["--connect", busy],
            "no serial port": ["--connect", "/dev/ttyUSB0"],
            "not a MAVLink address": ["--connect", "14550"],
            "above the limit": ["--connect", busy, "--speedup", "1e6"],
        }
        for text, options in cases.items():
            assert main(["sim", str(ORCHARD), *options]) == 2
            assert text in capsys.readouterr().err


def test_time_stands_while_its_pacer_is_silent_and_it_ends_with_the_pacer():
    vehicle, (ticks, ticker) = SimVehicle(yard(), "ardupilot"), os.pipe()
    with closing(open_link(parse_endpoint(f"udp:127.0.0.1:{free_port()}"))) as link:
        arguments = [(vehicle, link)], 100, lambda: False, runner.Pacer(ticks)
        (thread := threading.Thread(target=runner.run, args=arguments, daemon=True)).start()
        began_s = vehicle.truth.time_s
        time.sleep(0.2)
        assert vehicle.truth.time_s == began_s
        wait_for(lambda: os.write(ticker, b".") and vehicle.truth.time_s > began_s + 5)
        os.close(ticker)
        wait_for(lambda: not thread.is_alive())
    os.close(ticks)
