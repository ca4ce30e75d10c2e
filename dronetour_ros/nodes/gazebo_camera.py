"""The node that publishes the pictures of a drone's camera in Gazebo."""

from __future__ import annotations

import base64
import io
import math
import threading
import time
from typing import Any

from PIL import Image
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

from dronetour_ros.nodes import base, names
from dronetour_ros.nodes.base import DronetourNode, Health
from dronetour_ros.sitl.gazebo import topics
from dronetour_ros.sitl.gazebo.server import find_gz
from dronetour_ros.sitl.gazebo.vehicle import camera_topic

FRESH_S = 10.0


class GazeboCamera(DronetourNode):
    """The node that turns Gazebo's raw pictures into JPEG on `camera/compressed`."""

    def __init__(self, **options: Any) -> None:
        super().__init__("gazebo_camera", **{"namespace": names.DEFAULT_DRONE} | options)
        system, drone = names.System.of_a_drone(self.get_namespace())
        self._frame, self._topic = system.frame(drone, "camera"), camera_topic(drone)
        self._heard_s = -math.inf
        self._pictures = self.create_publisher(CompressedImage, "camera/compressed", 1)
        self._echo = topics.Echo(find_gz(), self._topic)
        self._thread = threading.Thread(target=self._relay, daemon=True)
        self._thread.start()

    def destroy_node(self) -> None:
        if hasattr(self, "_thread"):  # a context also destroys a node that failed to start
            self._echo.close()
            self._thread.join(2.0)
        super().destroy_node()

    def health(self) -> Health:
        if time.monotonic() - self._heard_s < FRESH_S:
            return Health(base.OK, "pictures are coming", {})
        return Health(base.WARN, f"no picture on Gazebo's {self._topic}", {})

    def _relay(self) -> None:
        for raw in self._echo:
            size, jpeg = (raw["width"], raw["height"]), io.BytesIO()
            Image.frombytes("RGB", size, base64.b64decode(raw["data"])).save(jpeg, "JPEG")
            header = Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame)
            if not self.context.ok():
                return
            picture = CompressedImage(header=header, format="jpeg", data=jpeg.getvalue())
            self._pictures.publish(picture)
            self._heard_s = time.monotonic()


def main() -> int:
    return base.run(GazeboCamera)
