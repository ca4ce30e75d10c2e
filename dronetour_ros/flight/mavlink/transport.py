"""UDP, TCP and serial links that never block, and that reopen when they break."""

from __future__ import annotations

import contextlib
import errno
import math
import os
import socket
from typing import Any

import serial

from dronetour_ros.errors import InputError
from dronetour_ros.io.endpoint import Endpoint, parse_endpoint

_CHUNK_BYTES = 65536
_MAX_DATAGRAMS = 500  # in one read, so that a flood cannot starve the caller
_DATAGRAM_BYTES = 1200
_MAX_PEERS = 8
_REOPEN_S = 1.0


class Link:
    """A connection that carries MAVLink bytes and never blocks."""

    problem: str | None = None  # why it is not connected, where that is known

    def read(self, now_s: float) -> bytes:
        """What has arrived. The caller's clock paces the attempts to reconnect."""
        raise NotImplementedError

    def write(self, data: bytes) -> None:
        """Like a radio, it drops what it cannot send."""
        raise NotImplementedError

    def close(self) -> None:
        raise NotImplementedError


def open_link(url: str) -> Link:
    endpoint = parse_endpoint(url)
    kinds = {"udpin": _Udp, "udpout": _Udp, "tcpin": _TcpServer, "tcpout": _TcpClient}
    try:
        return kinds.get(endpoint.kind, _Serial)(endpoint)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"{url}: cannot be opened: {reason}. Check the address, and that no other "
            "program is using it."
        ) from None


def _address(endpoint: Endpoint) -> tuple[str, int]:
    return socket.gethostbyname(endpoint.host), endpoint.port


class _Udp(Link):
    """A UDP link.

    When it listens, it answers everyone it has lately heard: other systems may share a port.
    """

    def __init__(self, endpoint: Endpoint) -> None:
        address, self._listens = _address(endpoint), endpoint.kind == "udpin"
        self._peers: dict[Any, None] = {} if self._listens else {address: None}
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**22)
        try:
            if self._listens:
                self._socket.bind(address)
        except OSError:
            self._socket.close()
            raise

    def read(self, now_s: float) -> bytes:
        received = bytearray()
        with contextlib.suppress(OSError):
            for _ in range(_MAX_DATAGRAMS):
                data, peer = self._socket.recvfrom(_CHUNK_BYTES)
                received += data
                if self._listens:
                    self._peers.pop(peer, None)
                    self._peers[peer] = None
        self._peers = dict.fromkeys(list(self._peers)[-_MAX_PEERS:])
        return bytes(received)

    def write(self, data: bytes) -> None:
        for peer in self._peers:
            with contextlib.suppress(OSError):
                for start in range(0, len(data), _DATAGRAM_BYTES):
                    self._socket.sendto(data[start : start + _DATAGRAM_BYTES], peer)

    def close(self) -> None:
        self._socket.close()


class _Stream(Link):
    """A connection that may break: a socket or a serial port."""

    _stream: Any = None
    _opened_s = -math.inf

    def read(self, now_s: float) -> bytes:
        try:
            if self._stream is None and now_s - self._opened_s >= _REOPEN_S:
                self._opened_s = now_s
                self._stream = self._open()
            data = self._receive() if self._stream else b""
        except BlockingIOError:
            return b""
        except OSError as error:
            self._drop(error)
            return b""
        if data:
            self.problem = None
        return data

    def write(self, data: bytes) -> None:
        try:
            if self._stream and data:
                self._transmit(data)
        except (BlockingIOError, serial.SerialTimeoutException):
            pass
        except OSError as error:
            self._drop(error)

    def close(self) -> None:
        if self._stream:
            self._stream.close()
        self._stream = None

    def _drop(self, error: OSError) -> None:
        self.problem = error.strerror or str(error)
        _Stream.close(self)

    def _open(self) -> Any:
        raise NotImplementedError

    def _receive(self) -> bytes:
        if data := self._stream.recv(_CHUNK_BYTES):
            return bytes(data)
        raise ConnectionError("the other side closed the connection")

    def _transmit(self, data: bytes) -> None:
        self._stream.send(data)


def _prompt(stream: socket.socket) -> socket.socket:
    stream.setblocking(False)
    stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return stream


class _TcpClient(_Stream):
    """A TCP link that dials."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._address = _address(endpoint)

    def _open(self) -> socket.socket:
        stream = _prompt(socket.socket())
        code = stream.connect_ex(self._address)
        if code not in (0, errno.EINPROGRESS, errno.EWOULDBLOCK):
            stream.close()
            raise OSError(code, os.strerror(code))
        return stream


class _TcpServer(_Stream):
    """A TCP link that listens."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._listener = socket.create_server(_address(endpoint))
        self._listener.setblocking(False)

    def _open(self) -> socket.socket:
        return _prompt(self._listener.accept()[0])

    def close(self) -> None:
        super().close()
        self._listener.close()


class _Serial(_Stream):
    """A serial port."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._endpoint = endpoint
        self._stream = self._open()

    def _open(self) -> serial.Serial:
        device, baud = self._endpoint.device, self._endpoint.baud
        return serial.Serial(device, baud, timeout=0, write_timeout=0.05, exclusive=True)

    def _receive(self) -> bytes:
        return bytes(self._stream.read(_CHUNK_BYTES))

    def _transmit(self, data: bytes) -> None:
        self._stream.write(data)
