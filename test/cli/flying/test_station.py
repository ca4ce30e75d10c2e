import socket

from dronetour_ros.cli.flying.station import without_ros_arguments
from dronetour_ros.cli.main import main


def test_ros_arguments_are_left_to_ros():
    words = ["a.yaml", "--ros-args", "-r", "__node:=x", "--", "--port", "1", "--ros-args", "-p"]
    assert without_ros_arguments(words) == ["a.yaml", "--port", "1"]


def test_a_port_in_use_is_named(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["station", "--port", str(port)]) == 2
    assert f"port {port}: Address already in use" in capsys.readouterr().err
