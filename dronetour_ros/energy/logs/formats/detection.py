"""Which reader a log needs, by its first bytes rather than its name."""

from __future__ import annotations

import re
from pathlib import Path

from dronetour_ros.energy.logs.formats.table_log import read_table_log
from dronetour_ros.energy.logs.options import LogOptions
from dronetour_ros.energy.logs.recording import Recording, UnusableLogError
from dronetour_ros.io.files import sniff_encoding
from dronetour_ros.io.tables import open_bytes

_LOG_NAME = re.compile(
    r"[^.].*\.(csv|tsv|ulg|bin|log|tlog|mcap|db3)(\.(xz|gz|bz2))?", re.IGNORECASE
)
_TEXT_FORMAT = re.compile(rb"^(\xef\xbb\xbf)?FMT, ?\d+, ?\d+,", re.MULTILINE)


def logs_in(path: Path) -> list[Path]:
    """The path itself, or the logs and bags in a folder and the folders below it."""
    if not path.is_dir() or _is_bag(path):
        return [path]
    return [
        log
        for entry in sorted(path.glob("[!.]*"))
        if (entry.is_dir() and not entry.is_symlink()) or _LOG_NAME.fullmatch(entry.name)
        for log in logs_in(entry)
    ]


def read_recording(path: Path, options: LogOptions) -> Recording:
    try:
        return _read(path, options)
    except ModuleNotFoundError as error:
        name = str(error.name).partition(".")[0]
        raise UnusableLogError(f"needs the Python package {name}: pip install {name}") from None


def _read(path: Path, options: LogOptions) -> Recording:
    # Each reader is imported when it is needed, since their libraries load slowly.
    if path.is_dir() or path.suffix in (".mcap", ".db3"):
        from dronetour_ros.energy.logs.formats.bag import read_bag

        return read_bag(path)
    with open_bytes(path) as stream:
        head = stream.peek(4096)[:4096]
        if head.startswith(b"ULog"):
            from dronetour_ros.energy.logs.formats.ulog import read_ulog

            return read_ulog(stream)
        if b"\xa3\x95\x80" in head[:512] or _TEXT_FORMAT.search(head):
            from dronetour_ros.energy.logs.formats.dataflash import read_dataflash

            return read_dataflash(stream, is_text=b"\xa3\x95\x80" not in head)
        if (head[:1] == b"\0" and head[8:9] in (b"\xfd", b"\xfe")) or ".tlog" in path.name.lower():
            from dronetour_ros.energy.logs.formats.tlog import read_tlog

            return read_tlog(stream)
    if head.startswith(b"#ROSBAG"):
        raise UnusableLogError("is a ROS 1 bag. Convert it with rosbags-convert.")
    if head.startswith(b"PK\x03\x04"):
        raise UnusableLogError("is a workbook or a zip archive. Save it as CSV, or unpack it.")
    if sniff_encoding(head) == "utf-8-sig" and re.search(rb"[\x01-\x08]", head):
        raise UnusableLogError(
            "unknown format: not a ULog, ArduPilot log, tlog, ROS 2 bag or CSV table."
        )
    return read_table_log(path, options.columns)


def _is_bag(folder: Path) -> bool:
    return (folder / "metadata.yaml").is_file() and any(
        next(folder.glob(pattern), None) for pattern in ("*.mcap*", "*.db3*")
    )
