"""Starting and stopping the studio."""

import os
import socket
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import uvicorn

from tcaart.jobs.output_folder import OutputFolder
from tcaart.recipe.tables import Overrides
from tcaart.runtime.errors import InputError
from tcaart.studio import requests
from tcaart.studio.desk import Desk
from tcaart.studio.origin import Origin
from tcaart.studio.web import guard, routes


class _StudioFolder(OutputFolder):
    def listed(self) -> list[str]:
        return []


def serve(
    source: str | None,
    overrides: Overrides,
    folder: Path,
    port: int,
    announce: Callable[[str], object],
) -> None:
    """Until a signal stops it. `announce` gets the address, once a page can be opened there."""
    with _listening(port) as listener, _StudioFolder(folder) as place:
        root, token = place.root.resolve(), guard.new_token()
        for left in root.glob(".tcaart/drop-*"):  # By a server that was killed.
            left.unlink()
        with closing(Desk(Origin(source, root), overrides, place)) as desk:
            settings = uvicorn.Config(
                guard.Guard(routes.application(desk, root, token), token),
                lifespan="off",
                log_config=None,
                log_level="error",
                proxy_headers=False,
                ws="websockets-sansio",
                ws_max_size=requests.LONGEST,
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
