"""Noticing that a mission's forecast has been fetched anew."""

from __future__ import annotations

from pathlib import Path

from dronetour_ros.errors import InputError
from dronetour_ros.io.files import read_text
from dronetour_ros.mission.model import Mission
from dronetour_ros.mission.weather.reading import parse_forecast


class ForecastFile:
    """The file that a mission's forecast was read from."""

    def __init__(self, mission: Mission) -> None:
        assert mission.forecast and mission.forecast.forecast.file
        self._path = Path(mission.forecast.forecast.file)
        self._seen = self._stamp()

    def is_new(self, mission: Mission) -> bool:
        """Once for each change, while that mission's forecast is still this file's."""
        before, self._seen = self._seen, self._stamp()
        is_its_own = mission.forecast and mission.forecast.forecast.file == str(self._path)
        return bool(is_its_own) and self._seen not in (before, None)

    def read_into(self, mission: Mission) -> Mission:
        """Its 0 s stays where it is."""
        assert mission.forecast
        forecast = parse_forecast(read_text(self._path), str(self._path), mission.start_time)
        if forecast.start and not mission.zero_time:
            raise InputError(f"{self._path}: has dates, so the mission needs a start_time.")
        forecast = forecast.model_copy(update={"file": str(self._path)})
        wind = mission.forecast.model_copy(update={"forecast": forecast})
        return mission.model_copy(update={"wind": wind, "start_time": mission.zero_time})

    def _stamp(self) -> tuple[int, int] | None:
        try:
            return (status := self._path.stat()).st_mtime_ns, status.st_size
        except OSError:
            return None
