"""Whole systems under namespaces, driven by a commander."""

import json
import subprocess
import sys

import pytest

pytest.importorskip("rclpy")

from nav_msgs.msg import Odometry
from std_msgs.msg import String

from dronetour_ros import Commander, FlightError, InfeasibleError
from dronetour_ros.io.files import installed_file

from support.flights import place, yard
from support.ros import write_mission

GLOBAL = {"/diagnostics", "/parameter_events", "/rosout", "/tf", "/tf_static"}


@pytest.mark.long
def test_two_sites_on_one_domain_each_fly_their_own_mission(processes, outsider, tmp_path):
    sites = {
        "site_a": ("drone1", place(60, 0, name="a")),
        "site_b": ("uav1", place(0, 60, name="b")),
    }
    examples, tracks, statuses = {}, {}, {}
    for name, (drone, site) in sites.items():
        (tmp_path / name).mkdir()
        mission = write_mission(tmp_path / name, sites=[site], drone_names=[drone])
        processes.system(mission, f"/{name}", [drone], speedup=20)
        tracks[name] = outsider.listen(Odometry, f"/{name}/{drone}/odom")
        statuses[name] = outsider.listen(String, f"/{name}/{drone}/mission/status", latched=True)
        command = sys.executable, installed_file("examples/commander.py"), mission, name
        examples[name] = processes.start(*command, stdout=subprocess.DEVNULL)

    outsider.until(lambda: None not in [p.poll() for p in examples.values()], limit_s=120)
    assert [example.returncode for example in examples.values()] == [0, 0]
    for (name, (drone, site)), goal in zip(sites.items(), [(60, 0), (0, 60)], strict=True):
        assert json.loads(statuses[name][-1].data)["visited"] == [site["name"]]
        places = [(m.pose.pose.position.x, m.pose.pose.position.y) for m in tracks[name]]
        assert tuple(map(max, zip(*places, strict=True))) == pytest.approx(goal, abs=8)
        last = tracks[name][-1]
        assert last.header.frame_id == f"{name}/{drone}/odom"
        assert last.child_frame_id == f"{name}/{drone}/base_link"
    topics = {topic for topic, _ in outsider.node.get_topic_names_and_types()}
    assert {topic for topic in topics if not topic.startswith("/site_")} <= GLOBAL


@pytest.mark.long
def test_a_commander_is_refused_with_the_reason_and_its_cancel_lands_a_fleet(processes, tmp_path):
    fleet = {"fleet": 2, "drone_names": ["ada", "bo"]}
    mission = write_mission(tmp_path, **fleet)
    processes.system(mission, drones=fleet["drone_names"], speedup=20)
    with Commander() as commander:
        with pytest.raises(InfeasibleError, match="moon"):
            commander.send(yard(sites=[place(9000, 0, name="moon")], **fleet))
        with pytest.raises(FlightError, match="call start first"):
            next(commander.follow())
        assert [route.drone for route in commander.send(mission).routes] == ["ada", "bo"]
        with pytest.raises(FlightError, match="no longer"):
            commander.start("another")
        commander.start()
        last, cancelled = {}, False
        for status in commander.follow():
            if status.phase.value == "flying" and not cancelled:
                cancelled = True
                commander.cancel()
            last[status.drone] = status
    assert not commander.result.completed
    for status in (last["ada"], last["bo"]):
        assert status.phase.value == "aborted" and status.pad
        assert not status.armed or status.message == "aborted on the ground"  # while it was arming
