"""The page's files, its socket, and files on their way in and out."""

import asyncio
import mimetypes
import secrets
from contextlib import suppress
from pathlib import Path, PureWindowsPath

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles
from starlette.websockets import WebSocket, WebSocketDisconnect

from tcaart.jobs.gallery import site
from tcaart.recipe import presets
from tcaart.runtime import files
from tcaart.runtime.errors import InputError
from tcaart.studio import drops, favourites, requests
from tcaart.studio.desk import Desk
from tcaart.studio.hub import Mailbox
from tcaart.studio.packets import packed

_PAGE = Path(__file__).parents[1] / "page"
_TOO_LARGE = f"The file is over {drops.MOST_BYTES // 10**6} MB, the limit. Give a smaller one."

mimetypes.add_type("text/javascript", ".js")  # The Windows registry may say otherwise.


def application(desk: Desk, root: Path, token: str) -> Starlette:
    async def socket(websocket: WebSocket) -> None:
        await websocket.accept()
        loop, has_mail = asyncio.get_running_loop(), asyncio.Event()

        def wake() -> None:
            with suppress(RuntimeError):  # The server has stopped.
                loop.call_soon_threadsafe(has_mail.set)

        with desk.hub.mailbox(wake) as page:
            sending = asyncio.create_task(_deliver(page, has_mail, websocket))
            try:
                await _listen(websocket, page, desk)
            finally:
                sending.cancel()

    async def drop(request: Request) -> Response:
        query = request.query_params
        name = PureWindowsPath(query.get("name", "")).name[-200:]  # Either slash ends a folder.
        try:
            path = root / ".tcaart" / f"drop-{secrets.token_hex(8)}{drops.suffix_of(name)}"
            await _receive(request, path)
        except InputError as error:
            return PlainTextResponse(str(error), 413 if str(error) == _TOO_LARGE else 400)
        except ClientDisconnect:
            return Response(status_code=400)
        desk.ask(drops.Drop(path, name, query.get("key"), "extra" in query), desk.hub)
        return Response(status_code=202)

    def made(request: Request) -> Response:
        path = desk.leaving.made.get(request.path_params["ticket"])
        if not (path and path.is_file()):
            return PlainTextResponse("That file is gone. Download it again.", 404)
        return FileResponse(path, filename=path.name, media_type="application/octet-stream")

    def about(_: Request) -> Response:
        known = {"groups": presets.grouped(), "suffixes": drops.SUFFIXES}
        return JSONResponse(known | {"mostBytes": drops.MOST_BYTES})

    gallery = StaticFiles(directory=root / favourites.GALLERY, html=True, check_dir=False)
    gallery.config_checked = True  # It is not there until it is published.
    routes = [
        WebSocketRoute("/socket", socket),
        Route("/drop", drop, methods=["PUT"]),
        Route("/made/{ticket}", made),
        Route("/about", about),
        Mount("/thumbnails", StaticFiles(directory=presets.FOLDER / "thumbnails")),
        Mount("/shared", StaticFiles(directory=site.ASSETS)),
        Mount("/gallery", gallery),
        Mount("/", StaticFiles(directory=_PAGE, html=True)),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])


async def _listen(websocket: WebSocket, page: Mailbox, desk: Desk) -> None:
    while (message := await websocket.receive())["type"] == "websocket.receive":
        try:
            request = requests.read(message.get("text") or "")
        except InputError as error:
            page.put("notice", packed("notice", message=str(error)))
            continue
        page.drawn() if isinstance(request, requests.Drawn) else desk.ask(request, page)


async def _deliver(page: Mailbox, has_mail: asyncio.Event, websocket: WebSocket) -> None:
    with suppress(WebSocketDisconnect, RuntimeError):
        while True:
            has_mail.clear()
            while packet := page.take():
                await websocket.send_bytes(packet)
            await has_mail.wait()


async def _receive(request: Request, path: Path) -> None:
    stated, size = request.headers.get("content-length", ""), 0
    if stated.isdecimal() and int(stated) > drops.MOST_BYTES:
        raise InputError(_TOO_LARGE)
    with files.writing(path) as file:
        async for chunk in request.stream():
            if (size := size + len(chunk)) > drops.MOST_BYTES:
                raise InputError(_TOO_LARGE)
            file.write(chunk)
