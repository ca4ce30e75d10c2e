"""Reading a Gazebo topic through `gz topic`, which needs no Python bindings."""

from __future__ import annotations

import contextlib
import json
import os
import signal
import subprocess
from collections.abc import Iterator
from typing import Any


class Echo:
    """A subscription to one Gazebo topic. A field that is zero is left out of a message."""

    def __init__(self, gz: str, topic: str) -> None:
        self._process = subprocess.Popen(
            [gz, "topic", "--echo", "--json-output", "--topic", topic],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            start_new_session=True,  # `gz` may leave the work to a child
        )

    def __iter__(self) -> Iterator[dict[str, Any]]:
        assert self._process.stdout
        for line in self._process.stdout:
            if line.startswith(b"{") and line.endswith(b"\n"):
                yield json.loads(line)

    def close(self) -> None:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()


def time_s(message: dict[str, Any]) -> float:
    stamp = message.get("header", {}).get("stamp", {})
    return int(stamp.get("sec", 0)) + 1e-9 * int(stamp.get("nsec", 0))
