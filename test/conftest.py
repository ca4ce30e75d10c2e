from contextlib import closing

import pytest


@pytest.fixture
def processes(monkeypatch, tmp_path):
    """Starts programs in a ROS domain of this test's own, on loopback, and ends them."""
    pytest.importorskip("rclpy", reason="needs ROS 2: source an install, or add the [ros] extra")
    from support.ros import Processes, next_domain

    monkeypatch.setenv("ROS_DOMAIN_ID", str(next_domain()))
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOG_DIR", str(tmp_path / "log"))
    monkeypatch.chdir(tmp_path)
    with closing(Processes()) as started:
        yield started


@pytest.fixture
def outsider(processes):
    from support.ros import Outsider

    with closing(Outsider()) as node:
        yield node
