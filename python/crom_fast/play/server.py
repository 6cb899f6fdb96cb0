"""Serves the page and its socket on this machine, to that page alone."""

import errno
import json
import threading
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from importlib.resources import files
from socket import create_server, socket
from typing import Any, Protocol
from urllib.parse import urlsplit

from ..base import InputError

HOST = "127.0.0.1"
_OWN_NAMES = (HOST, "localhost", "::1")
_USUAL_PORTS = range(8080, 8180)
_KINDS = {
    "html": "text/html; charset=utf-8",
    "css": "text/css",
    "js": "text/javascript",
    "json": "application/json",
    "png": "image/png",
    "glb": "model/gltf-binary",
}
_POLICY = "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'"


class Guest(Protocol):
    """Whoever the pages talk to. Each is known by a number."""

    def receive(self, page: int, message: Any) -> None: ...
    def next_frame(self) -> bytes: ...


def is_own(host: str, origin: str | None) -> bool:
    """A browser lets any site open a websocket here, but names it as the origin. A site that has
    pointed its own name at this machine shows in the host. The port may be a forwarded one."""
    return urlsplit(f"//{host}").hostname in _OWN_NAMES and origin in (None, f"http://{host}")


def _listening(port: int | None) -> socket:
    for candidate in (*_USUAL_PORTS, 0) if port is None else (port,):
        try:
            return create_server((HOST, candidate))
        except OSError as error:
            if port is not None or error.errno not in (errno.EADDRINUSE, errno.EACCES):
                raise InputError(
                    f"port {candidate} is in use or not allowed ({error.strerror}). "
                    "Pass another --port, or none."
                ) from error
    raise InputError("no port is free.")


class Server:
    """The viewer's server, on `port` or else the first free one from 8080 on.

    `more` maps further paths to the functions that make their content.
    """

    def __init__(
        self, port: int | None, guest: Guest, more: dict[str, Callable[[], bytes]]
    ) -> None:
        import logging

        from websockets.sync.server import serve

        page = files(__package__) / "page"
        self._files = {f"/{file.name}": file.read_bytes for file in page.iterdir()}
        self._more, self._guest, listener = more, guest, _listening(port)
        self.address = f"http://{HOST}:{listener.getsockname()[1]}"
        self._connections: set[Any] = set()
        # A tab that closes is no error.
        (quiet := logging.getLogger("crom_fast.play")).disabled = True
        self._server = serve(
            self._talk, sock=listener, process_request=self._answer, compression=None, logger=quiet
        )
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    @property
    def has_pages(self) -> bool:
        return bool(self._connections)

    def close(self) -> None:
        self._server.shutdown()
        for connection in [*self._connections]:
            connection.close()

    def _answer(self, connection: Any, request: Any) -> Any:
        from websockets.datastructures import Headers
        from websockets.http11 import Response

        if not is_own(request.headers.get("Host", ""), request.headers.get("Origin")):
            return connection.respond(
                HTTPStatus.FORBIDDEN, "Only the viewer's own page may connect."
            )
        if (path := urlsplit(request.path).path) == "/socket":
            return None
        path = "/index.html" if path == "/" else path
        if not (make := self._files.get(path) or self._more.get(path)):
            return connection.respond(HTTPStatus.NOT_FOUND, "There is no such file.")
        headers = {
            "Content-Type": _KINDS[path.rpartition(".")[2]],
            "Content-Length": str(len(content := make())),
            "Content-Security-Policy": _POLICY,
            "Cache-Control": "no-store",
            "Connection": "close",
        }
        return Response(HTTPStatus.OK.value, "OK", Headers(headers), content)

    def _talk(self, connection: Any) -> None:
        """A page asks for each frame, so a slow one skips some."""
        from websockets.exceptions import ConnectionClosed

        self._connections.add(connection)
        try:
            with suppress(ConnectionClosed, json.JSONDecodeError):
                for text in connection:
                    if text == "next":
                        connection.send(self._guest.next_frame())
                    else:
                        self._guest.receive(id(connection), json.loads(text))
        finally:
            self._connections.discard(connection)
            self._guest.receive(id(connection), {"do": "drop"})
