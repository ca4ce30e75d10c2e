"""Which reader a log needs."""

from __future__ import annotations

from pathlib import Path

from dronetour_ros.energy.logs.options import LogOptions
from dronetour_ros.energy.logs.recording import Recording
from dronetour_ros.energy.logs.table_log import read_table_log


def logs_in(path: Path) -> list[Path]:
    return sorted(path.glob("*.csv*")) if path.is_dir() else [path]


def read_recording(path: Path, options: LogOptions) -> Recording:
    return read_table_log(path, options.columns)
