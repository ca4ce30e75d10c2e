"""The vehicle's socket. Like a radio it never waits: what nobody takes is lost."""

from __future__ import annotations

import select
import socket
from contextlib import suppress
from typing import Any

from dronetour_ros.errors import InputError
from dronetour_ros.io.endpoint import Endpoint
from dronetour_ros.sim.mavlink.radio import packet_bytes

DATAGRAM_BYTES = 1200
MAX_BACKLOG_BYTES = 1 << 18
MAX_PEERS = 8
_READS_PER_CALL = 64


def open_link(endpoint: Endpoint) -> UdpLink | TcpLink:
    """A bare `udp:` sends and a bare `tcp:` listens, so a client can be given the same URL."""
    if endpoint.kind == "serial":
        raise InputError(
            f"--connect: the simulator has no serial port such as {endpoint.device}. "
            "Write udpout:HOST:PORT, udpin:HOST:PORT, tcpin:HOST:PORT or tcpout:HOST:PORT."
        )
    listens = endpoint.kind.endswith("in") != endpoint.bare
    try:
        address = (socket.gethostbyname(endpoint.host), endpoint.port)
        return (UdpLink if endpoint.kind.startswith("udp") else TcpLink)(address, listens)
    except (OSError, UnicodeError) as error:
        raise InputError(
            f"--connect: cannot {'listen on' if listens else 'reach'} "
            f"{endpoint.host}:{endpoint.port}: {getattr(error, 'strerror', None) or error}. "
            "Choose another address or port."
        ) from None


def _bound(kind: int, address: tuple[str, int]) -> socket.socket:
    end = socket.socket(socket.AF_INET, kind)
    try:
        end.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
        end.bind(address)
    except OSError:
        end.close()
        raise
    end.setblocking(False)
    return end


def _datagrams(data: bytes) -> list[bytes]:
    """Cut between packets, so that a lost datagram harms no other."""
    parts, start, end = [], 0, 0
    while len(data) - start > DATAGRAM_BYTES:
        size = packet_bytes(data, end)
        if end + size - start > DATAGRAM_BYTES:
            parts.append(data[start:end])
            start = end
        end += size
    return [*parts, data[start:]] if data else []


class UdpLink:
    """A simulated vehicle's UDP socket.

    Listening, it answers the last few addresses that it has heard from.
    """

    def __init__(self, address: tuple[str, int], listens: bool) -> None:
        local = "127.0.0.1" if address[0].startswith("127.") else ""
        self._socket = _bound(socket.SOCK_DGRAM, address if listens else (local, 0))
        self._listens = listens
        self._peers: list[Any] = [] if listens else [address]
        self.ends = [self._socket]

    def read(self, wait_s: float) -> bytes:
        data = b""
        select.select([self._socket], [], [], wait_s)
        with suppress(OSError):
            for _ in range(_READS_PER_CALL):
                datagram, peer = self._socket.recvfrom(65535)
                data += datagram
                if self._listens and peer not in self._peers:
                    self._peers = [*self._peers, peer][-MAX_PEERS:]
        return data

    def write(self, data: bytes) -> None:
        for datagram in _datagrams(data):
            for peer in self._peers:
                with suppress(OSError):
                    self._socket.sendto(datagram, peer)

    def close(self) -> None:
        self._socket.close()


class TcpLink:
    """A simulated vehicle's TCP socket.

    One peer at a time. A new caller replaces the last; a dialled peer is dialled again.
    """

    def __init__(self, address: tuple[str, int], listens: bool) -> None:
        self._address = address
        self._server = _bound(socket.SOCK_STREAM, address) if listens else None
        self._peer: socket.socket | None = None
        self._backlog = b""
        if self._server:
            self._server.listen()

    @property
    def ends(self) -> list[socket.socket]:
        return [end for end in (self._server, self._peer) if end]

    def read(self, wait_s: float) -> bytes:
        if self._server is None and self._peer is None:
            with suppress(OSError):
                self._adopt(socket.create_connection(self._address, timeout=0.5))
        ready = select.select(self.ends, [], [], wait_s)[0]
        if self._server and self._server in ready:
            with suppress(OSError):
                self._adopt(self._server.accept()[0])
        elif self._peer and ready:
            with suppress(OSError):
                if data := self._peer.recv(65536):
                    return data
            self._adopt(None)
        return b""

    def write(self, data: bytes) -> None:
        if self._peer is None:
            return
        if len(self._backlog) < MAX_BACKLOG_BYTES:
            self._backlog += data
        with suppress(OSError):  # full for now, or broken, which the next read finds
            self._backlog = self._backlog[self._peer.send(self._backlog) :]

    def close(self) -> None:
        self._adopt(None)
        if self._server:
            self._server.close()

    def _adopt(self, peer: socket.socket | None) -> None:
        if self._peer:
            self._peer.close()
        self._peer, self._backlog = peer, b""
        if peer:
            peer.setblocking(False)
            peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
