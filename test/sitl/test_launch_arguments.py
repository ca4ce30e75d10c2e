"""The launch files' arguments, through a real `ros2 launch`."""

import re
import shutil
import signal
import subprocess

import pytest

LINK = "udpin:127.0.0.1:1480"
FILED = f"connect: '{LINK}1', journal: filed"
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="needs `ros2 launch`")


def launch(processes, file, *arguments):
    command = "ros2", "launch", "dronetour_ros", f"{file}.launch.py", *arguments
    return processes.start(*command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


@pytest.mark.parametrize(
    ("file", "argument"),
    [
        ("vehicle", "params:=nope.yaml"),
        ("vehicle", "drone:=uav-1"),
        ("sim", "autopilot:=betaflight"),
        ("sim", "port:=abc"),
    ],
)
def test_a_bad_argument_is_named_before_any_node_starts(processes, file, argument):
    process = launch(processes, file, argument)
    said = process.communicate(timeout=60)[0]
    assert process.returncode and f"{argument.split(':=')[0]}: " in said
    assert "process started" not in said


@pytest.mark.parametrize(
    ("filed", "arguments", "expected"),
    [
        (FILED, (), f"{LINK}1 filed"),
        (FILED, ("journal:=told",), f"{LINK}1 told"),
        (FILED, (f"connect:={LINK}2",), f"{LINK}2 filed"),
        (f"connect: '{LINK}1'", (), rf"{LINK}1 flights/\d+-\d+/drone1"),
    ],
)
def test_the_params_beat_a_default_and_yield_to_an_argument(
    processes, outsider, tmp_path, filed, arguments, expected
):
    from rcl_interfaces.srv import GetParameters

    (tmp_path / "own.yaml").write_text(f"/**/mavlink_bridge: {{ros__parameters: {{{filed}}}}}")
    process = launch(processes, "vehicle", "planner:=false", "params:=own.yaml", *arguments)
    service, names = "/drone1/mavlink_bridge/get_parameters", ["connect", "journal"]
    outsider.until(lambda: outsider.node.count_publishers("/drone1/mission/status"), limit_s=60)
    values = outsider.ask(GetParameters, service, names=names).values
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert re.fullmatch(expected, " ".join(value.string_value for value in values))
