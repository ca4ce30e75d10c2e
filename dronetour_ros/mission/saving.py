"""Missions and drones as YAML that people can read and edit."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterable
from typing import Any

import yaml

from dronetour_ros.io.documents import one_line
from dronetour_ros.mission.drone import Drone


def drone_yaml(drone: Drone, remarks: Iterable[str] = ()) -> str:
    """The model is spelled out in full, so that the file means the same if a default changes."""
    document = drone.model_dump(mode="json", exclude_none=True)
    if not drone.charge_curve:
        del document["charge_curve"]
    return _yaml(document, remarks)


def mission_yaml(document: dict[str, Any], remarks: Iterable[str] = ()) -> str:
    """A mission document, with a line for each place."""
    return _yaml(json.loads(json.dumps(document)), remarks, width=10**6)


def _yaml(document: dict[str, Any], remarks: Iterable[str], width: int = 96) -> str:
    # YAML allows no control character in a comment, and a line break would end it.
    remarks = map(one_line, remarks)
    comments = [f"# {line}\n" for remark in remarks for line in textwrap.wrap(remark, 96)]
    body = yaml.safe_dump(
        document, sort_keys=False, allow_unicode=True, default_flow_style=None, width=width
    )
    return "".join(comments) + body
