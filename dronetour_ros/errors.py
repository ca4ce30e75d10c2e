"""Failures that a user can act on. Each carries the exit status of the command line."""


class DronetourError(Exception):
    """A failure that is reported to the user.

    The message names the cause and what would mend it.
    """

    exit_status = 1


class InputError(DronetourError):
    """An error in the input. A file, field or option is wrong."""

    exit_status = 2


class InfeasibleError(DronetourError):
    """An impossible mission. No plan meets the mission's limits."""

    exit_status = 3


class FlightError(DronetourError):
    """A failure in flight. The flight was not completed."""

    exit_status = 4


# By library: the smallest extra of setup.py that brings it.
_EXTRAS = {
    "mapbox_vector_tile": "station",
    "matplotlib": "report",
    "nicegui": "station",
    "PIL": "report",
    "pmtiles": "station",
    "pymavlink": "fly",
    "pyulog": "fit",
    "rasterio": "terrain",
    "rclpy": "rclpy",
    "rosbags": "fit",
    "serial": "fly",
    "starlette": "station",
    "uvicorn": "station",
}


def missing_library(error: ImportError) -> str:
    """A message that names the extra which would mend it."""
    extra = _EXTRAS.get((error.name or "").partition(".")[0])
    source = "Source a ROS 2 install, or run" if extra == "rclpy" else "Run"
    target = f"'.[{extra}]'" if extra else "."
    return (
        f"a library is missing or too old: {error}. "
        f"{source} `pip install {target}` in dronetour's folder."
    )
