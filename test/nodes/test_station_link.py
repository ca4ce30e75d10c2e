import json
import signal
import threading
import time
from contextlib import closing

import pytest

pytest.importorskip("rclpy")

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import String
from std_srvs.srv import Trigger

from dronetour_ros.flight.core.status import Phase, Progress, plan_id
from dronetour_ros.nodes import station_link
from dronetour_ros.nodes.base import LATCHED
from dronetour_ros.nodes.station_link import StationLink

from support.flights import mission_document, place, plan_along, yard
from support.ros import free_port, write_mission

PNG = b"\x89PNG\r\n\x1a\n" + bytes(64)


def until(link, condition, limit_s=60):
    deadline_s = time.monotonic() + limit_s
    while not condition(seen := link.snapshot()):
        assert time.monotonic() < deadline_s, (seen.drones, seen.problems)
        time.sleep(0.05)
    return seen


def until_drone(link, condition):
    return until(link, lambda seen: seen.drones and condition(seen.drones["drone1"]))


@pytest.mark.long
def test_a_mission_is_sent_started_and_followed_by_a_second_station(processes, tmp_path):
    port, wind = free_port(), {"speed_mps": 2, "from_deg": 270}
    # It stays aloft and close by for longer than a slow machine needs for the rest.
    drone = mission_document()["drone"] | {"battery_wh": 600}
    changes = {"wind": wind, "drone": drone, "sites": [place(20, 0, name="gate", hover_s=2400)]}
    processes.node("planner", solver="nearest")
    processes.node("mavlink_bridge", connect=f"udpin:127.0.0.1:{port}", publish_clock=True)
    world = write_mission(tmp_path, **changes)
    processes.simulator(world, port, "--autopilot", "px4", "--speedup", 30)
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    threads = set(threading.enumerate())
    with closing(StationLink()) as link:
        assert [signal.getsignal(n) for n in (signal.SIGINT, signal.SIGTERM)] == handlers
        until_drone(link, lambda now: now.linked)
        assert "no plan" in link.request("start").message
        until(link, lambda _: link.send(yard(**changes)).success)
        seen = until_drone(link, lambda now: now.ready)
        assert "changed" in link.request("start", plan=plan_along(yard())).message
        assert not link.snapshot().drones["drone1"].armed
        assert link.request("start", plan=seen.plan) == (True, "started yard")
        until_drone(link, lambda now: now.wind_mps and now.height_m > 14)
    assert set(threading.enumerate()) <= threads
    assert not link.request("abort").success

    with closing(StationLink()) as link:
        again = until(link, lambda seen: seen.plan and seen.track and seen.drones["drone1"].armed)
        now = again.drones["drone1"]
        assert now.phase in (Phase.LAUNCHING, Phase.FLYING)  # the first one's leaving did nothing
        assert (again.plan.mission.name, again.simulated) == ("yard", False)
        assert again.age_s["drone1"] < 5
        until_drone(link, lambda now: now.power_w > 100 and (now.predicted_w or 0) > 100)
        until(link, lambda _: link.request("pause").success)
        until(link, lambda seen: any("mavlink_bridge: paused" in text for text in seen.problems))
        assert link.request("resume", "drone1").success
        assert link.request("abort").success
        assert until_drone(link, lambda now: now.phase.ended).track[-1].phase is Phase.ABORTED


def test_pictures_are_checked_and_requests_have_a_time_limit(outsider, monkeypatch):
    monkeypatch.setattr(station_link, "ANSWER_WITHIN_S", 0.5)
    flying = Progress(phase=Phase.FLYING, message="flying").model_dump_json()
    status = outsider.node.create_publisher(String, "/drone2/mission/status", LATCHED)
    status.publish(String(data=flying))
    outsider.node.create_service(Trigger, "/drone2/mission/abort", lambda _, answer: answer)
    with closing(StationLink()) as link:
        camera = outsider.publisher(
            CompressedImage, "/drone2/camera/compressed", qos_profile_sensor_data
        )

        def shows(data, condition):
            picture = CompressedImage(format="jpeg", data=data)
            outsider.until(condition, lambda: camera.publish(picture))

        shows(b"<svg/>", lambda: "neither JPEG nor PNG" in str(link.snapshot().problems))
        assert link.camera("drone2") is None
        shows(PNG, lambda: link.camera("drone2") == (PNG, "image/png"))
        monkeypatch.setattr(station_link, "MAX_IMAGE_BYTES", len(PNG))
        shows(PNG + b"!", lambda: "larger than the limit" in str(link.snapshot().problems))
        assert link.camera("drone2") in (None, (PNG, "image/png"))

        status.publish(String(data=json.dumps({"phase": "unheard of"})))
        until(link, lambda seen: "drone2" in seen.drones)
        assert link.request("pause") == (False, "its bridge is not heard")
        assert link.request("abort", "drone3") == (False, "drone3 is not heard")
        # Nobody spins the outsider now, so its service never answers.
        until(link, lambda _: "may still take effect" in link.request("abort").message)
        assert "no planner" in link.send(yard()).message


def test_nothing_starts_while_two_bridges_share_a_name(outsider):
    plan = plan_along(yard())
    ready = Progress(phase=Phase.IDLE, message="", ready=True, plan_id=plan_id(plan))
    plans = outsider.node.create_publisher(String, "/mission/plan", LATCHED)
    plans.publish(String(data=plan.to_json()))
    twins = [
        outsider.node.create_publisher(String, "/drone1/mission/status", LATCHED) for _ in "ab"
    ]
    with closing(StationLink()) as link:
        outsider.until(
            lambda: "two bridges go by drone1" in link.request("start").message,
            lambda: twins[0].publish(String(data=ready.model_dump_json())),
        )


def test_a_start_whose_answer_is_lost_counts_only_if_the_drone_is_under_way(outsider, monkeypatch):
    monkeypatch.setattr(station_link, "ANSWER_WITHIN_S", 1.0)
    plan = plan_along(yard())
    ready = Progress(phase=Phase.IDLE, message="", ready=True, plan_id=plan_id(plan))
    flying = ready.model_copy(update={"phase": Phase.FLYING, "mission_id": plan_id(plan)})
    plans = outsider.node.create_publisher(String, "/mission/plan", LATCHED)
    plans.publish(String(data=plan.to_json()))
    status = outsider.node.create_publisher(String, "/drone1/mission/status", LATCHED)
    outsider.node.create_service(Trigger, "/drone1/mission/start", lambda _, answer: answer)

    def say(progress):
        status.publish(String(data=progress.model_dump_json()))

    with closing(StationLink()) as link:  # nobody spins the outsider, so its service never answers
        until(link, lambda _: say(ready) or "may still take" in link.request("start").message)
        waits = link._await

        def starts_meanwhile(*asked):
            say(flying)
            until(link, lambda seen: seen.drones["drone1"].phase.active)
            return waits(*asked)

        monkeypatch.setattr(link, "_await", starts_meanwhile)
        assert link.request("start") == (True, "started")
