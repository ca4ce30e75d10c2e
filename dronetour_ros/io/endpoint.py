"""Where a MAVLink peer is: the `--connect` URL, in pymavlink's or MAVSDK's spelling."""

from __future__ import annotations

import re
from dataclasses import dataclass

from dronetour_ros.errors import InputError

DEFAULT_BAUD = 57600
_KINDS = {"udp": "udpin", "tcp": "tcpout"}
_NETWORK = re.compile(r"(udp|udpin|udpout|tcp|tcpin|tcpout):(?://)?([^:/\s]*):(\d{1,5})")
_SERIAL = re.compile(r"(?:serial:(?://)?)?(/\S+?|COM\d+)(?:[:,](\d{3,7}))?")


@dataclass(frozen=True)
class Endpoint:
    """The address of a MAVLink link: a socket or a serial port."""

    kind: str  # udpin, udpout, tcpin, tcpout or serial
    host: str = ""
    port: int = 0
    device: str = ""
    baud: int = 0
    bare: bool = False  # `udp:` or `tcp:`, which leave open who listens


def parse_endpoint(url: str) -> Endpoint:
    """With no host given it is loopback: listening on every interface must be asked for."""
    if (network := _NETWORK.fullmatch(url.strip())) and 0 < int(network[3]) < 65536:
        scheme, host, port = network.groups()
        kind = _KINDS.get(scheme, scheme)
        return Endpoint(kind, host or "127.0.0.1", int(port), bare=scheme in _KINDS)
    if serial := _SERIAL.fullmatch(url.strip()):
        return Endpoint("serial", device=serial[1], baud=int(serial[2] or DEFAULT_BAUD))
    raise InputError(
        f"'{url}' is not a MAVLink address. Write udpin:HOST:PORT, udpout:HOST:PORT, "
        "tcp:HOST:PORT, tcpin:HOST:PORT or /dev/DEVICE:BAUD."
    )
