"""A body to stand in for an autopilot's model, and Gazebo itself running one of our worlds."""

import os
import signal
import subprocess
import threading
import time
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

from dronetour_ros.sitl.gazebo.topics import Echo, time_s

_INERTIA = "<inertia><ixx>{0}</ixx><iyy>{0}</iyy><izz>{0}</izz></inertia>"
_BODY = f"""
<link name="base_link">
  <gravity>{{gravity}}</gravity>
  <inertial><mass>2</mass>{_INERTIA.format(0.05)}</inertial>
  <collision name="box"><geometry><box><size>0.4 0.4 0.4</size></box></geometry></collision>
</link>
<link name="rotor_0">
  <gravity>{{gravity}}</gravity>
  <inertial><mass>0.001</mass>{_INERTIA.format(1e-5)}</inertial>
</link>
<joint name="rotor_0_joint" type="revolute">
  <parent>base_link</parent><child>rotor_0</child><axis><xyz>0 0 1</xyz></axis>
</joint>"""
_PLUGINS = """
<plugin filename="gz-sim-joint-controller-system" name="gz::sim::systems::JointController">
  <joint_name>rotor_0_joint</joint_name><initial_velocity>{radps}</initial_velocity>
</plugin>
<plugin filename="gz-sim-odometry-publisher-system" name="gz::sim::systems::OdometryPublisher">
  <dimensions>3</dimensions><odom_publish_frequency>10</odom_publish_frequency>
</plugin>"""


def write_model(folder, name, *, gravity=True, radps=0):
    """A cube of 0.4 m with one rotor, in two files like the autopilots' own."""
    include = f'<include merge="true"><uri>model://{name}_base</uri></include>'
    parts = {
        name: include + _PLUGINS.format(radps=radps),
        f"{name}_base": _BODY.format(gravity=str(gravity).lower()),
    }
    for model, text in parts.items():
        path = Path(folder, model, "model.sdf")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f'<sdf version="1.9"><model name="{model}">{text}</model></sdf>')


@contextmanager
def running(gz, path, monkeypatch):
    monkeypatch.setenv("GZ_IP", "127.0.0.1")
    monkeypatch.setenv("GZ_PARTITION", uuid.uuid4().hex)
    with path.with_suffix(".log").open("w") as log:
        command = gz, "sim", "-r", "-s", "--headless-rendering", "-v", "2", path
        server = subprocess.Popen(command, stdout=log, stderr=log, start_new_session=True)
    try:
        yield server
    finally:
        os.killpg(server.pid, signal.SIGKILL)
        server.wait()


def listen(gz, topic, for_s, limit_s=120):
    """Its messages, until they span so much of Gazebo's time."""
    heard, end_s = [], time.monotonic() + limit_s
    with closing(Echo(gz, topic)) as echo:
        threading.Thread(target=lambda: heard.extend(echo), daemon=True).start()
        while not heard or time_s(heard[-1]) - time_s(heard[0]) < for_s:
            assert time.monotonic() < end_s, f"{len(heard)} messages on {topic}"
            time.sleep(0.05)
    return list(heard)
