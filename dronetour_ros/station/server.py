"""The page's files and the few requests that it makes. These routes are internal."""

from __future__ import annotations

import json
import re
import socket
import tempfile
from collections.abc import AsyncIterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import quote

import uvicorn
from pydantic_core import to_json
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from dronetour_ros.errors import DronetourError, InputError
from dronetour_ros.flight.monitor.recorded import MAX_JOURNAL_BYTES, is_journal, read_journal
from dronetour_ros.mission.schema import validate
from dronetour_ros.station.access import Access, Guard
from dronetour_ros.station.desk import Command, Desk
from dronetour_ros.station.draft import Edit
from dronetour_ros.station.files import Choices, UndecidedError, UnmarkedPolygonsError
from dronetour_ros.station.maps.basemap import Basemap

MAX_UPLOAD_BYTES = 8 * 2**20
MAX_FILE_BYTES = 64 * 2**20  # of any kind, such as a tile of terrain; each reader has its own limit
MAX_MAP_BYTES = 2 * 2**30
MAX_REQUEST_BYTES = 2**20
_LIMITS_BYTES = {"file": MAX_FILE_BYTES, "journal": MAX_JOURNAL_BYTES}
_STATIC = Path(__file__).with_name("static")


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, OverflowError, TypeError) as error:
        reason = str(getattr(error, "strerror", None) or error).split(" (while")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}. Choose another --host or --port."
        ) from None


def make_server(desk: Desk, access: Access) -> uvicorn.Server:
    app = Starlette(
        routes=[
            Route("/api/state", _state),
            Route("/api/edit", _edit, methods=["POST"]),
            Route("/api/command", _command, methods=["POST"]),
            Route("/api/upload/{kind}", _upload, methods=["POST"]),
            Route("/api/download/{kind}", _download),
            Route("/api/advice/{kind}", _advice, methods=["POST"]),
            Route("/api/camera", _camera),
            Route("/api/tiles/{zoom:int}/{column:int}/{row:int}", _tile),
            Mount("/lib/leaflet", StaticFiles(directory=_bundled("leaflet"))),
            Mount("/lib/echarts", StaticFiles(directory=_bundled("echart"))),
            Mount("/", StaticFiles(directory=_STATIC, html=True, follow_symlink=True)),
        ],
        exception_handlers={DronetourError: _refusal, ClientDisconnect: _refusal},
    )
    app.state.desk = desk
    config = uvicorn.Config(
        Guard(app, access),
        lifespan="off",
        log_level="warning",
        proxy_headers=False,
        timeout_graceful_shutdown=2,
    )
    return uvicorn.Server(config)


def _bundled(element: str) -> Path:
    """NiceGUI's build of a JavaScript library, found without the seconds that importing takes."""
    spec = find_spec("nicegui")
    folder = (
        Path(spec.origin).parent / "elements" / element / "dist" if spec and spec.origin else None
    )
    if folder is None or not (folder / "index.js").is_file():
        raise ImportError("the station needs nicegui 3.19.0", name="nicegui")
    return folder


def _json(content: Any) -> Response:
    return Response(to_json(content, inf_nan_mode="null"), media_type="application/json")


def _refusal(_: Request, error: Exception) -> Response:
    """An answer for the operator, and no failure of the request."""
    return _json({"ok": False, "message": str(error)})


async def _chunks(request: Request, limit_bytes: int, source: str) -> AsyncIterator[bytes]:
    size_bytes = 0
    async for chunk in request.stream():
        if (size_bytes := size_bytes + len(chunk)) > limit_bytes:
            raise InputError(f"{source}: is larger than the limit of {limit_bytes // 2**20} MiB.")
        yield chunk


async def _body(request: Request, limit_bytes: int, source: str) -> bytes:
    return b"".join([chunk async for chunk in _chunks(request, limit_bytes, source)])


async def _document(request: Request) -> Any:
    try:
        return json.loads(await _body(request, MAX_REQUEST_BYTES, "request"))
    except (ValueError, RecursionError):
        raise InputError("request: is not JSON.") from None


def _state(request: Request) -> Response:
    return _json(request.app.state.desk.state(request.query_params))


async def _edit(request: Request) -> Response:
    edit = validate(Edit, await _document(request), "request")
    await run_in_threadpool(request.app.state.desk.edit, edit)
    return _json({"ok": True})


async def _command(request: Request) -> Response:
    command = validate(Command, await _document(request), "request")
    success, message = await run_in_threadpool(request.app.state.desk.command, command)
    return _json({"ok": success, "message": message})


async def _upload(request: Request) -> Response:
    kind, asked, desk = request.path_params["kind"], request.query_params, request.app.state.desk
    name = asked.get("name", "file")[:200]
    if kind == "map":
        return await _upload_map(request, name)
    data = await _body(request, _LIMITS_BYTES.get(kind, MAX_UPLOAD_BYTES), name)
    if kind == "journal" or (kind == "file" and is_journal(data)):
        recordings = await run_in_threadpool(read_journal, data, name)
        await run_in_threadpool(desk.replay, recordings, adding=asked.get("adding") == "true")
        return _json({"ok": True, "view": "replay"})
    polygons = asked.get("polygons") if asked.get("polygons") in ("areas", "zones") else None
    index = int(asked["index"]) if re.fullmatch("[0-9]{1,4}", asked.get("index", "")) else -1
    choices = Choices(asked.get("lines"), asked.get("order"))
    try:
        notes = await run_in_threadpool(desk.upload, kind, name, data, polygons, index, choices)
    except UndecidedError as error:
        return _json({"ok": False, "undecided": error.choice})
    except UnmarkedPolygonsError:
        if kind != "file":
            raise
        return _json({"ok": False, "unmarked": True, "undecided": "polygons"})
    return _json({"ok": True, "notes": notes, "view": "plan"})


async def _upload_map(request: Request, name: str) -> Response:
    """It is too large for memory. The open file outlives its name."""
    try:
        with tempfile.NamedTemporaryFile(prefix="dronetour-") as file:
            async for chunk in _chunks(request, MAX_MAP_BYTES, name):
                await run_in_threadpool(file.write, chunk)
            file.flush()
            basemap = await run_in_threadpool(Basemap, Path(file.name), name)
    except OSError as error:
        raise InputError(f"{name}: cannot be kept: {error.strerror}. Give it with --map.") from None
    await run_in_threadpool(request.app.state.desk.use_map, basemap)
    return _json({"ok": True})


def _tile(request: Request) -> Response:
    basemap = request.app.state.desk.basemap
    try:
        tile = basemap.tile(*request.path_params.values()) if basemap else None
    except InputError as error:
        return Response(str(error), 422, media_type="text/plain")
    return Response(tile[0], media_type=tile[1]) if tile else Response(status_code=204)


def _download(request: Request) -> Response:
    target = request.query_params.get("target", "")
    kind, vehicle = request.path_params["kind"], request.query_params.get("vehicle") or None
    name, content = request.app.state.desk.download(kind, target, vehicle)
    disposition = {"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name, safe='')}"}
    return Response(content, media_type="application/octet-stream", headers=disposition)


def _advice(request: Request) -> Response:
    return _json({"ok": True, "notes": request.app.state.desk.advice(request.path_params["kind"])})


def _camera(request: Request) -> Response:
    picture = request.app.state.desk.camera(request.query_params.get("drone", ""))
    return Response(picture[0], media_type=picture[1]) if picture else Response(status_code=204)
