"""Only the viewer's own page may use its server."""

import pytest
from crom_fast.play.server import is_own, private_server

viser = pytest.importorskip("viser")


def test_who_counts_as_its_own_page():
    assert is_own("localhost:9000", "http://localhost:9000")
    assert not is_own("127.0.0.1:8080", "http://127.0.0.1:3000")
    assert not is_own("rebound.example:8080", "http://rebound.example:8080")


def test_another_origin_is_refused_and_nothing_answers_a_share_request():
    from viser import _messages
    from websockets.exceptions import InvalidStatus
    from websockets.sync.client import connect

    server = private_server(0)
    address, version = f"127.0.0.1:{server.get_port()}", [f"viser-v{viser.__version__}"]
    try:
        with connect(
            f"ws://{address}", origin=f"http://{address}", subprotocols=version, proxy=None
        ) as page:
            assert page.recv(timeout=20)
        with pytest.raises(InvalidStatus, match="403"):
            connect(
                f"ws://{address}", origin="https://other.example", subprotocols=version, proxy=None
            )
        assert not server._websock_server._incoming_handlers.get(_messages.ShareUrlRequest)
    finally:
        server.stop()
