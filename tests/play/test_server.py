"""Only the viewer's own page may use its server."""

import socket
from contextlib import closing
from http.client import HTTPConnection

import crom_fast as cf
import pytest
from crom_fast.play import Shape, Viewer
from crom_fast.play.server import is_own
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect


def test_who_counts_as_its_own_page():
    assert is_own("localhost:9000", "http://localhost:9000")
    assert not is_own("127.0.0.1:8080", "http://127.0.0.1:3000")
    assert not is_own("rebound.example:8080", "http://rebound.example:8080")


def test_another_origin_and_any_other_file_are_refused():
    with closing(Viewer(Shape.read(None), 0).server) as server:
        host = server.address.removeprefix("http://")

        def status(path, **headers):
            with closing(HTTPConnection(host)) as connection:
                connection.request("GET", path, headers=headers)
                return connection.getresponse().status

        assert [status("/"), status("/../server.py")] == [200, 404]
        assert status("/shape.json", Host="rebound.example") == 403
        with connect(f"ws://{host}/socket", origin=server.address, proxy=None) as page:
            page.send("next")
            assert b"tetrahedra" in page.recv(timeout=20)
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws://{host}/socket", origin="https://other.example", proxy=None)


def test_a_port_in_use_is_named():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(cf.CromError, match="in use"),
    ):
        Viewer(Shape.read(None), taken.getsockname()[1])
