"""A viser server that only its own page can use."""

import contextlib
import io
from http import HTTPStatus
from typing import Any
from unittest import mock
from urllib.parse import urlsplit

HOST = "127.0.0.1"
_OWN_NAMES = (HOST, "localhost", "::1")


def is_own(host: str, origin: str | None) -> bool:
    """A browser lets any site open a websocket here, but names it as the origin. A site that has
    pointed its own name at this machine shows in the host. The port may be a forwarded one."""
    return urlsplit(f"//{host}").hostname in _OWN_NAMES and origin in (None, f"http://{host}")


def private_server(port: int) -> Any:
    import viser
    from viser import _messages
    from websockets.asyncio import server as websockets

    serve = websockets.serve

    def guarded(*arguments: Any, process_request: Any, **options: Any) -> Any:
        def process(connection: Any, request: Any) -> Any:
            if is_own(request.headers.get("Host", ""), request.headers.get("Origin")):
                return process_request(connection, request)
            return connection.respond(
                HTTPStatus.FORBIDDEN, "Only the viewer's own page may connect."
            )

        return serve(*arguments, process_request=process, **options)

    class Unshared(viser.ViserServer):
        def __init__(self) -> None:
            super().__init__(HOST, port, "crom-fast", False)
            # A share request would open a tunnel from the internet.
            for message in (_messages.ShareUrlRequest, _messages.ShareUrlDisconnect):
                self._websock_server.unregister_handler(message)

    # viser has no setting for either, and prints a banner.
    with mock.patch.object(websockets, "serve", guarded), contextlib.redirect_stdout(io.StringIO()):
        return Unshared()
