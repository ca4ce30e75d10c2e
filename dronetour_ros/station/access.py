"""Who may reach the station. It commands aircraft, so every request passes here first."""

from __future__ import annotations

import hashlib
import ipaddress
import re
import secrets
import socket
from dataclasses import dataclass
from urllib.parse import quote

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([a-z0-9._-]+))(?::\d{1,5})?")
_EVERY_ADDRESS = ("0.0.0.0", "::")
_TILE_SERVERS = "https://tile.openstreetmap.org https://server.arcgisonline.com"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'self'; img-src 'self' data: blob: {_TILE_SERVERS}; object-src 'none'; "
        "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "strict-origin",  # OpenStreetMap refuses requests with no referrer
    "Cache-Control": "no-cache",
}


def is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else host.lower() == "localhost"


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


@dataclass(frozen=True)
class Access:
    """The ground station's address and token."""

    host: str
    port: int
    token: str | None

    @staticmethod
    def of(host: str, port: int, token: str | None = None) -> Access:
        """Beyond loopback there is always a token."""
        needed = None if is_loopback(host) else secrets.token_urlsafe(24)
        return Access(host, port, token or needed)

    @property
    def url(self) -> str:
        host = socket.gethostname() if self.host in _EVERY_ADDRESS else self.host
        query = f"?token={quote(self.token, safe='')}" if self.token else ""
        return f"http://{f'[{host}]' if ':' in host else host}:{self.port}/{query}"

    def goes_by(self, header: str) -> bool:
        """Another site can point its own name at this machine, but cannot claim an address."""
        match = _HOST.fullmatch(header.lower())
        if not match:
            return False
        name = match[1] or match[2]
        if is_loopback(name) or is_loopback(self.host):
            return is_loopback(name)
        machine = socket.gethostname().lower()
        return bool(_address(name)) or name in (self.host.lower(), machine, f"{machine}.local")


class Guard:
    """A check of each request's origin and token. ASGI middleware."""

    def __init__(self, app: ASGIApp, access: Access) -> None:
        self._app, self._access = app, access
        self._cookie = f"dronetour_{access.port}"  # browsers share cookies between ports

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":  # the page uses no websocket, so none is accepted
            await send({"type": "websocket.close", "code": 1008})
            return

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        answer = self._foreign(request) or self._unknown(request) or self._app
        await answer(scope, receive, send_with_headers)

    def _foreign(self, request: Request) -> Response | None:
        host = request.headers.get("host", "").lower()
        if not self._access.goes_by(host):
            return PlainTextResponse("The station does not go by that name. Use its address.", 403)
        own = (f"http://{host}", f"https://{host}")
        origin = request.headers.get("origin")
        linked = request.method == "GET" and request.scope["path"] == "/"
        sender = request.headers.get("sec-fetch-site", "none")
        if (origin is not None and origin.lower() not in own) or (
            sender not in ("none", "same-origin") and not linked
        ):
            return PlainTextResponse("Only the station's own page may ask that.", 403)
        # Another site's form cannot set this type, even in a browser that sends no Origin.
        if request.method not in ("GET", "HEAD") and request.headers.get("content-type") not in (
            "application/json",
            "application/octet-stream",
        ):
            return PlainTextResponse("Only the station's own page may ask that.", 403)
        return None

    def _unknown(self, request: Request) -> Response | None:
        if self._access.token is None:
            return None
        key = _digest(self._access.token)
        if secrets.compare_digest(_digest(request.query_params.get("token", "")), key):
            welcome = RedirectResponse("/", 303)  # takes the token out of the address bar
            welcome.set_cookie(self._cookie, key, httponly=True, samesite="lax")
            return welcome
        if secrets.compare_digest(_digest(request.cookies.get(self._cookie, "")), _digest(key)):
            return None
        return PlainTextResponse("Open the address that the station printed, with its token.", 401)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()
