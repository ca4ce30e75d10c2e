"""Our records as the messages of `dronetour_msgs`, whose fields have the same names."""

from __future__ import annotations

import math
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point
from std_msgs.msg import Header

from dronetour_msgs import msg
from dronetour_msgs.action import FlyMission
from dronetour_ros.flight.core.status import Progress, text_id
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.plan import Plan, Route


def status(stamp: Time, now: Progress) -> msg.Status:
    return _copy(msg.Status, now, stamp=stamp, phase=now.phase.value, skipped=_skipped(now.skipped))


def plan(header: Header, planned: Plan) -> msg.Plan:
    text, revision = planned.to_json(), planned.revision
    return _copy(
        msg.Plan,
        planned,
        header=header,
        plan_id=text_id(text),
        mission_name=planned.mission.name,
        is_revision=revision is not None,
        reason=revision.reason if revision else "",
        routes=[_route(planned.mission, route) for route in planned.routes],
        json=text,
    )


def result(outcome: Any, flown_id: str) -> FlyMission.Result:
    return _copy(FlyMission.Result, outcome, plan_id=flown_id, skipped=_skipped(outcome.skipped))


def _route(mission: Mission, route: Route) -> msg.Route:
    ground_m, stops = {pad.name: mission.height_m(pad) for pad in mission.pads}, []
    for stop, (x, y) in zip(route.stops, mission.frame.project(route.stops).tolist(), strict=True):
        z = float(ground_m[stop.name] if stop.on_ground else route.visiting_m(stop))
        stops.append(_copy(msg.Stop, stop, position=Point(x=x, y=y, z=z)))
    return _copy(msg.Route, route, stops=stops)


def _skipped(reasons: dict[str, str]) -> list[msg.SkippedSite]:
    return [msg.SkippedSite(name=name, reason=why) for name, why in reasons.items()]


def _copy(kind: Any, record: Any, **given: Any) -> Any:
    """An unknown number is NaN, and an unknown text is empty."""
    for name, form in kind.get_fields_and_field_types().items():
        if name in given:
            continue
        value = getattr(record, name)
        if form == "double":
            given[name] = math.nan if value is None else float(value)
        elif value is not None:
            given[name] = list(value) if isinstance(value, tuple) else value
    return kind(**given)
