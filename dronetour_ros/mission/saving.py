"""Drones as YAML that people can read and edit."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable

import yaml

from dronetour_ros.mission.drone import Drone


def drone_yaml(drone: Drone, remarks: Iterable[str] = ()) -> str:
    """The model is spelled out in full, so that the file means the same if a default changes."""
    document = drone.model_dump(mode="json", exclude_none=True)
    if not drone.charge_curve:
        del document["charge_curve"]
    comments = [f"# {line}\n" for remark in remarks for line in textwrap.wrap(remark, 96)]
    body = yaml.safe_dump(document, sort_keys=False, allow_unicode=True, default_flow_style=None)
    return "".join(comments) + body
