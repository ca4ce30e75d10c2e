"""ROS 2 bags of our own topics or MAVROS's, in sqlite3 or MCAP."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from rosbags.rosbag2 import Reader
from rosbags.typesys import Stores, get_typestore

from dronetour_ros.energy.logs.recording import Channel, Recording, UnusableLogError

# For each role: the message type, and the topics under the aircraft's namespace, best first.
_ROLES = {
    "battery": ("sensor_msgs/msg/BatteryState", ("battery", "battery_state", "battery_status")),
    "fix": ("sensor_msgs/msg/NavSatFix", ("gps", "global_position/global", "fix", "gps/fix")),
    "velocity": ("geometry_msgs/msg/TwistStamped", ("velocity", "local_position/velocity_local")),
    "pose": ("geometry_msgs/msg/PoseStamped", ("local_position/pose",)),
    "wind": ("geometry_msgs/msg/TwistWithCovarianceStamped", ("wind", "wind_estimation")),
    "pressure": ("sensor_msgs/msg/FluidPressure", ("imu/static_pressure",)),
}
_SAME_CLOCK_S = 3600.0
_UNKNOWN_AMPS = 0.01  # MAVROS passes on MAVLink's -1 centiamp, negated


def read_bag(path: Path) -> Recording:
    if not path.exists():
        raise UnusableLogError("cannot be read: No such file or directory. Check the path.")
    recording, clock, count = Recording(), _Clock(), 0
    try:
        with Reader(path) as reader:
            roles = _choose_topics(reader.connections, recording)
            connections = [c for c in reader.connections if c.topic in roles]
            for connection, received_ns, data in reader.messages(connections):
                message = _typestore().deserialize_cdr(data, connection.msgtype)
                time_s = clock.time_s(connection.topic, message.header.stamp, received_ns * 1e-9)
                _add(recording, time_s, roles[connection.topic], message)
                count += 1
    except UnusableLogError:
        raise
    except Exception as error:  # storage, compression and CDR each raise errors of their own
        if not count:
            raise UnusableLogError(
                f"cannot be read as a ROS 2 bag: {str(error).rstrip('.')}. If the recording was "
                "cut off, mend it with `ros2 bag reindex` or `mcap recover`."
            ) from None
        recording.notes.append("the bag is damaged, and is read up to the damage")
    return recording


@cache
def _typestore() -> Any:
    return get_typestore(Stores.ROS2_HUMBLE)  # these types are the same in every later release


def _choose_topics(connections: Iterable[Any], recording: Recording) -> dict[str, str]:
    """The role of each topic of one aircraft. A pad's battery has no motion beside it."""
    counts = {(c.topic, c.msgtype): c.msgcount for c in connections if c.msgcount}
    batteries = [topic for topic, kind in counts if kind == _ROLES["battery"][0]]
    if not batteries:
        raise UnusableLogError("no battery data: it has no sensor_msgs/BatteryState messages.")
    aircraft = []
    for namespace in sorted({topic.rpartition("/")[0] for topic in batteries}):
        roles = {}
        for role, (kind, names) in _ROLES.items():
            topics = [
                f"{namespace}/{name}" for name in names if (f"{namespace}/{name}", kind) in counts
            ]
            roles.update(dict.fromkeys(topics[:1], role))
        if "battery" in roles.values() and {"fix", "velocity", "pose"} & set(roles.values()):
            aircraft.append((namespace or "/", roles))
    if not aircraft:
        raise UnusableLogError(
            f"no position or velocity beside {batteries[0]}. Record `battery`, `gps` and "
            "`velocity` under one namespace, or MAVROS's topics."
        )
    if len(aircraft) > 1:
        recording.notes.append(f"of its {len(aircraft)} aircraft, only {aircraft[0][0]} is read")
    return aircraft[0][1]


class _Clock:
    """The time of a bag's messages.

    Header stamps, since a simulator runs faster than the recorder's clock.

    A topic stamped from another epoch (since boot, say) is moved onto the first topic's, by when
    its messages were received. One with no stamps takes the time of receipt.
    """

    def __init__(self) -> None:
        self._offsets_s: dict[str, float] = {}
        self._ahead_s: float | None = None  # of the recorder's clock, at the latest message

    def time_s(self, topic: str, stamp: Any, received_s: float) -> float:
        stamp_s = stamp.sec + stamp.nanosec * 1e-9
        if self._ahead_s is None:
            self._ahead_s = stamp_s - received_s
        expected_s = received_s + self._ahead_s
        if not stamp_s:
            return expected_s
        if abs(stamp_s + self._offsets_s.get(topic, 0.0) - expected_s) > _SAME_CLOCK_S:
            self._offsets_s[topic] = expected_s - stamp_s
        time_s = stamp_s + self._offsets_s.get(topic, 0.0)
        self._ahead_s = time_s - received_s
        return float(time_s)


def _add(recording: Recording, time_s: float, role: str, m: Any) -> None:
    if role == "battery":
        number = re.fullmatch(r"id(\d+)", m.location)
        amps = math.nan if abs(m.current - _UNKNOWN_AMPS) < 1e-6 else -m.current
        recording.add_battery(time_s, m.voltage, amps, int(number[1]) if number else 0)
        recording.add_percent(time_s, 100 * m.percentage, int(number[1]) if number else 0)
    elif role == "fix" and m.status.status >= 0 and (m.latitude or m.longitude):
        recording.add(Channel.LAT_LON, time_s, m.latitude, m.longitude)
        recording.add(Channel.ALTITUDE, time_s, m.altitude)
    elif role == "velocity":
        recording.add(
            Channel.VELOCITY, time_s, m.twist.linear.x, m.twist.linear.y, m.twist.linear.z
        )
    elif role == "pose":
        recording.add(Channel.EAST_NORTH, time_s, m.pose.position.x, m.pose.position.y)
        recording.add(Channel.HEIGHT, time_s, m.pose.position.z)
    elif role == "wind":
        recording.add(Channel.WIND, time_s, m.twist.twist.linear.x, m.twist.twist.linear.y)
    elif role == "pressure":
        recording.add(Channel.PRESSURE, time_s, m.fluid_pressure)
