"""The stops of a survey, when a flight departs from its plan."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

from dronetour_ros.mission.plan import Plan, Stop, runs
from dronetour_ros.mission.spots import band_of
from dronetour_ros.mission.survey.passes import Track
from dronetour_ros.mission.survey.progress import Stretch, Work

_UNTIMED = dict.fromkeys(("arrive_s", "depart_s", "soc_arrive", "soc_depart"), 0.0)


class Passes:
    """A plan's passes, at one drone's heights."""

    def __init__(self, plan: Plan, drone: str) -> None:
        self._mission, self._index = plan.mission, plan.mission.drone_index(drone)
        self._records = {record.id: record for record in plan.passes or ()}
        self._tracks: dict[str, Track] = {}

    def unfinished(self, stops: Sequence[Stop], done: Work, first: int = 0) -> tuple[Stop, ...]:
        """The stops from `first` on, less the work that is done.

        A stretch that was begun is entered anew, one photograph before its cover ends.
        """
        left: list[Stop] = []
        for begins, ends, run in runs(stops) if self._records else ():
            if ends <= first:
                continue
            left += stops[first:begins]
            # Where lines meet, the stop before a stretch is its entry.
            has_entry = not stops[begins].photo_distance_m or left[-1:] == [stops[begins - 1]]
            rest, first = self._rest(run, done), ends
            if rest and (rest.pass_id not in self._records or (rest == run and has_entry)):
                left += stops[begins:ends]
            elif rest:
                left += self._stops(rest)
        left += stops[first:]
        return tuple(stop for stop in left if stop.kind != "site" or stop.visit_id not in done)

    def _rest(self, run: Stretch, done: Work) -> Stretch | None:
        if not (gaps := done.gaps(run)):
            return None
        overlap_m = record.overlap_m if (record := self._records.get(run.pass_id)) else 0
        covered_m = abs(gaps[0].from_m - run.from_m)
        return run._replace(from_m=run.from_m + run.sense * max(covered_m - overlap_m, 0))

    def _stops(self, stretch: Stretch) -> list[Stop]:
        if (name := stretch.pass_id) not in self._tracks:
            self._tracks[name] = Track(self._records[name], self._mission.frame)
        legs = self._tracks[name].stop_fields(stretch, self._lift_m)
        return [Stop.model_validate(fields | _UNTIMED) for fields in legs]

    @cached_property
    def _lift_m(self) -> float:
        return band_of(self._mission, self._index).lowest_m - band_of(self._mission, 0).lowest_m


def split(before: Stop, stop: Stop, share: float) -> tuple[Stop, Stop]:
    """A covering leg from `before`, as two that meet at that share of it."""
    leg = stop.stretch
    assert leg
    at_m = round(leg.from_m + share * (leg.to_m - leg.from_m))
    east_deg = (stop.lon - before.lon + 180) % 360 - 180
    middle = {
        "lat": before.lat + share * (stop.lat - before.lat),
        "lon": (before.lon + share * east_deg + 180) % 360 - 180,
        "visit": leg._replace(to_m=at_m).id,
        "through": None,
        "rounded": None,
    }
    if stop.height_m is not None and before.height_m is not None:
        middle["height_m"] = before.height_m + share * (stop.height_m - before.height_m)
    rest = {"visit": leg._replace(from_m=at_m).id}
    return stop.model_copy(update=middle), stop.model_copy(update=rest)


def as_entry(stop: Stop) -> Stop:
    """The end of a leg that cannot be covered, where the next leg begins."""
    if (leg := stop.stretch) is None or not stop.photo_distance_m:
        return stop
    camera_off = {"photo_distance_m": None, "through": None, "rounded": None}
    return stop.model_copy(update=camera_off | {"visit": leg._replace(from_m=leg.to_m).id})
