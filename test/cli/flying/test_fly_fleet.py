"""Three drones and one pad, through the real nodes."""

import json
import math
import socket
import threading
import time

import pytest

pytest.importorskip("rclpy")

from dronetour_ros.sim.vehicle import SimVehicle
from dronetour_ros.sim.world import World

from support.flights import one_pad, one_pad_document
from support.ros import free_port

SPEEDUP = 60


class Field(threading.Thread):
    """Simulated vehicles on UDP, whose truth the test can see."""

    def __init__(self, mission):
        super().__init__(daemon=True)
        self.world, self.stop = World(mission), threading.Event()
        numbers = range(1, mission.fleet + 1)
        self.vehicles = {
            free_port(): SimVehicle(mission, system_id=k, settled=True, world=self.world)
            for k in numbers
        }
        self.on_the_barn, self.path_m = set(), []

    def run(self):
        links = {port: socket.socket(type=socket.SOCK_DGRAM) for port in self.vehicles}
        while not self.stop.is_set():
            for port, vehicle in self.vehicles.items():
                self._exchange(links[port], port, vehicle)
            time.sleep(0.25 / SPEEDUP)
        for link in links.values():
            link.close()

    def _exchange(self, link, port, vehicle):
        link.sendto(vehicle.step(0.25), ("127.0.0.1", port))
        truth = vehicle.truth
        self.path_m.append((truth.east_m, truth.north_m))
        self.on_the_barn |= {port} if truth.pad == "barn" else set()
        try:
            while True:
                vehicle.receive(link.recv(65535, socket.MSG_DONTWAIT))
        except OSError:
            pass


@pytest.mark.long
def test_three_drones_share_one_pad(processes, tmp_path):
    path, mission = tmp_path / "fleet.json", one_pad()
    path.write_text(json.dumps(one_pad_document()))
    field = Field(mission)
    links = [word for port in field.vehicles for word in ("--connect", f"udpin:127.0.0.1:{port}")]
    params = tmp_path / "params.yaml"
    params.write_text(
        "/**/mavlink_bridge:\n  ros__parameters:\n    charge_stall_s: 3600\n"
        "/**/planner:\n  ros__parameters:\n    time_limit_s: 0.3\n"
    )
    flight = processes.dronetour("fly", path, *links, "--yes", "--params", params)
    field.start()
    try:
        output, errors = flight.communicate(timeout=280)
    finally:
        field.stop.set()
        field.join()
    assert (flight.returncode, errors) == (0, ""), output
    assert "to be granted barn" in output
    assert len(field.on_the_barn) == 3
    assert not field.world.events
    assert [vehicle.truth.pad for vehicle in field.vehicles.values()] == ["base"] * 3
    for site_m in mission.frame.project(mission.sites):
        assert min(math.dist(site_m, place_m) for place_m in field.path_m) < 3


def test_one_link_for_each_drone(processes, tmp_path):
    path = tmp_path / "fleet.json"
    path.write_text(json.dumps(one_pad_document()))
    flight = processes.dronetour("fly", path, "--connect", f"udpin:127.0.0.1:{free_port()}")
    assert "once for each drone" in flight.communicate(timeout=60)[1]
    assert flight.returncode == 2
