"""The web server: starting it, the page's files, its socket, and files on their way in and out."""

import asyncio
import mimetypes
import os
import secrets
import socket
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path, PureWindowsPath

import uvicorn
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket, WebSocketDisconnect

from tcaart.geometry import side_files
from tcaart.jobs.gallery import site
from tcaart.jobs.output_folder import OutputFolder
from tcaart.recipe import presets
from tcaart.recipe.tables import Overrides
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.studio import access_guard, dropped_files, favourites, protocol
from tcaart.studio.broadcaster import Outbox, notify
from tcaart.studio.controller import Controller
from tcaart.studio.opened_source import OpenedSource

_PAGE = Path(__file__).parent / "page"
_TOO_LARGE = (
    f"The file is over {dropped_files.MOST_BYTES // 10**6} MB, the limit. Give a smaller one."
)

mimetypes.add_type("text/javascript", ".js")  # The Windows registry may say otherwise.


def serve(
    source: str | None,
    overrides: Overrides,
    folder: Path,
    port: int,
    announce: Callable[[str], object],
) -> None:
    """Until a signal stops it. `announce` gets the address, once a page can be opened there."""
    with _listening(port) as listener, OutputFolder(folder, "studio") as place:
        root, token = place.root.resolve(), secrets.token_hex(16)
        for left in root.glob(".tcaart/drop-*"):  # A server that was killed left it.
            dropped_files.remove(left)
        with closing(Controller(OpenedSource(source, root), overrides, place)) as controller:
            settings = uvicorn.Config(
                access_guard.AccessGuard(_application(controller, root, token), token),
                lifespan="off",
                log_config=None,
                log_level="error",
                proxy_headers=False,
                ws="websockets-sansio",
                ws_max_size=protocol.LONGEST_REQUEST,
                ws_per_message_deflate=False,  # On loopback it only costs time.
                ws_ping_interval=None,
                timeout_graceful_shutdown=1,
            )
            announce(f"http://127.0.0.1:{listener.getsockname()[1]}/{token}/")
            uvicorn.Server(settings).run([listener])


def _listening(port: int) -> socket.socket:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = os.strerror(error.errno or 0).lower()
        raise InputError(
            f"Cannot listen on port {port}: {reason}. Choose another --port, or leave it out."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _application(controller: Controller, root: Path, token: str) -> Starlette:
    async def connect(websocket: WebSocket) -> None:
        await websocket.accept()
        loop, has_packets = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            with suppress(RuntimeError):  # The server has stopped.
                loop.call_soon_threadsafe(has_packets.set)

        with controller.pages.outbox(wake) as page:
            sending = asyncio.create_task(_deliver(page, has_packets, websocket))
            try:
                await _listen(websocket, page, controller)
            finally:
                sending.cancel()

    async def drop(request: Request) -> Response:
        """A model's side files come before it, each as `side`, and all with the same `batch`."""
        query = request.query_params
        name = PureWindowsPath(query.get("name", "")).name[-200:]  # Either slash ends a folder.
        try:
            batch = files.slug(query.get("batch", ""), secrets.token_hex(8))
            path = root / ".tcaart" / f"drop-{batch}{dropped_files.suffix_of(name)}"
            if side := PureWindowsPath(query.get("side", "")).name:
                await _receive(request, dropped_files.side_file_of(path, side))
                return Response(status_code=202)
            await _receive(request, path)
        except InputError as error:
            return PlainTextResponse(str(error), 413 if str(error) == _TOO_LARGE else 400)
        except ClientDisconnect:
            return Response(status_code=400)
        controller.submit(
            dropped_files.DroppedFile(path, name, query.get("key"), "extra" in query),
            controller.pages,
        )
        return Response(status_code=202)

    def download(request: Request) -> Response:
        path = controller.exports.by_ticket.get(request.path_params["ticket"])
        if not (path and path.is_file()):
            return PlainTextResponse("That file is gone. Download it again.", 404)
        return FileResponse(path, filename=path.name, media_type="application/octet-stream")

    def about(_: Request) -> Response:
        known = {"groups": presets.grouped(), "suffixes": dropped_files.SUFFIXES}
        known |= {"models": side_files.MODELS, "sides": side_files.SUFFIXES}
        limits = {"mostBytes": dropped_files.MOST_BYTES, "mostFiles": dropped_files.MOST_FILES}
        return JSONResponse(known | limits)

    gallery = StaticFiles(directory=root / favourites.GALLERY, html=True, check_dir=False)
    gallery.config_checked = True  # It is not there until it is published.
    routes = [
        WebSocketRoute("/socket", connect),
        Route("/drop", drop, methods=["PUT"]),
        Route("/download/{ticket}", download),
        Route("/about", about),
        Mount("/thumbnails", StaticFiles(directory=presets.FOLDER / "thumbnails")),
        Mount("/shared", StaticFiles(directory=site.ASSETS)),
        Mount("/gallery", gallery),
        Mount("/", StaticFiles(directory=_PAGE, html=True)),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


async def _listen(websocket: WebSocket, page: Outbox, controller: Controller) -> None:
    while (message := await websocket.receive())["type"] == "websocket.receive":
        try:
            request = protocol.read_request(message.get("text") or "")
        except InputError as error:
            notify(page, str(error))
            continue
        page.drawn() if isinstance(request, protocol.Drawn) else controller.submit(request, page)


async def _deliver(page: Outbox, has_packets: asyncio.Event, websocket: WebSocket) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):
        while True:
            has_packets.clear()
            while packet := page.take():
                await websocket.send_bytes(packet)
            await has_packets.wait()


async def _receive(request: Request, path: Path) -> None:
    stated, size = request.headers.get("content-length", ""), 0
    if stated.isdecimal() and int(stated) > dropped_files.MOST_BYTES:
        raise InputError(_TOO_LARGE)
    with files.writing(path) as file:
        async for chunk in request.stream():
            if (size := size + len(chunk)) > dropped_files.MOST_BYTES:
                raise InputError(_TOO_LARGE)
            file.write(chunk)
