"""An autopilot's own Gazebo model, fitted with drag, a camera and a tachometer on each rotor."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, SubElement, parse

from dronetour_ros.errors import InputError
from dronetour_ros.sitl.gazebo.sdf import fill, replace

ROTOR_HZ, CAMERA_HZ = 10, 2
PICTURE_PX = 320, 240
_CAMERA_POSE = 0.3, 0, 0, 0, 0.35, 0  # ahead of the rotors, and 20 degrees down
_FIELD_OF_VIEW_RAD = 1.5
_ROTOR = re.compile(r"rotor_\d+")
_DEEPEST = 8


@dataclass(frozen=True)
class Airframe:
    """What is known of a model that an autopilot's makers publish."""

    model: str
    legs_m: float
    step_s: float  # as in their own worlds
    drag_hz: float  # added to its body: deceleration for each m/s of airspeed
    hover_radps: float  # of its rotors' joints in calm air, measured in Gazebo


AIRFRAMES = {
    "ardupilot": Airframe("iris_with_ardupilot", 0.2, 0.001, 0.3, 444.9),
    # Its rotors have drag of their own, and their joints turn at a tenth of their speed.
    "px4": Airframe("x500", 0.24, 0.004, 0.15, 77.0),
}


def rotor_topic(drone: str) -> str:
    return f"/dronetour/{drone}/rotors"


def camera_topic(drone: str) -> str:
    return f"/dronetour/{drone}/camera"


def is_found(model: str, folders: Sequence[Path]) -> bool:
    return any((folder / model / "model.sdf").is_file() for folder in folders)


def equipped(
    model: str, folders: Sequence[Path], drone: str, *, instance: int, camera: bool
) -> Element:
    """A copy of its own for each drone, since an include cannot reach into nested models."""
    vehicle = _read(model, folders)
    vehicle.set("name", drone)
    links = {link.get("name", ""): link for link in vehicle.iter("link")}
    rotors = [link for name, link in links.items() if _ROTOR.fullmatch(name)]
    if "base_link" not in links or not rotors:
        raise InputError(f"gazebo: the model {model} has no base_link, or no rotor_0. Update it.")
    replace(links["base_link"], enable_wind="true")
    for rotor in rotors:
        gyro = SubElement(rotor, "sensor", name="tachometer", type="imu")
        fill(gyro, always_on="true", update_rate=ROTOR_HZ, topic=rotor_topic(drone))
    if camera:
        _add_camera(links["base_link"], drone)
    for plugin in vehicle.findall("plugin"):
        if (port := plugin.find("fdm_port_in")) is not None:  # ArduPilot's, ten for each instance
            port.text = str(9002 + 10 * instance)
    return vehicle


def _add_camera(body: Element, drone: str) -> None:
    sensor = SubElement(body, "sensor", name="dronetour_camera", type="camera")
    fill(sensor, pose=_CAMERA_POSE, update_rate=CAMERA_HZ, topic=camera_topic(drone))
    lens = fill(SubElement(sensor, "camera"), horizontal_fov=_FIELD_OF_VIEW_RAD)
    fill(SubElement(lens, "image"), width=PICTURE_PX[0], height=PICTURE_PX[1], format="R8G8B8")
    fill(SubElement(lens, "clip"), near=0.1, far=5000)


def _read(name: str, folders: Sequence[Path], depth: int = 0) -> Element:
    """With its includes spelled out."""
    paths = (folder / name / "model.sdf" for folder in folders)
    path = next((path for path in paths if path.is_file()), None)
    if path is None or depth > _DEEPEST:
        raise InputError(f"gazebo: the model {name} was not found, or includes itself.")
    try:
        model = parse(path).find("model")
    except (OSError, ParseError) as error:
        raise InputError(f"{path}: cannot be read: {error}.") from None
    if model is None:
        raise InputError(f"{path}: holds no model.")
    for include in model.findall("include"):
        inner = _read(include.findtext("uri", "").strip().rpartition("://")[2], folders, depth + 1)
        at = list(model).index(include)
        if include.get("merge") == "true":
            model[at : at + 1] = [child for child in inner if child.tag != "pose"]
        else:
            inner.set("name", include.findtext("name") or inner.get("name", ""))
            model[at] = inner
    return model
