import shutil
import socket
import time

import crom_fast as cf
import numpy as np
import pytest
from browser import chromium, opened, picture, playing
from crom_fast.play import Session, Shape, require_viewer
from crom_fast.play.toy import Toy, built_toy

POST, UP = cf.TetMesh.box((3, 6, 3), upper=(4, 10, 4)), np.array([0.0, 1, 0])
NAME = "<img src=x onerror=alert(1)> **b**.vtk"


def written(path, points, tets):
    import meshio

    meshio.write_points_cells(path, points, [("tetra", tets)])
    return path


def until(look, what):
    deadline = time.monotonic() + 120
    while not look():
        assert time.monotonic() < deadline, what


def top_of_the_body(page):
    """The mean column of its highest green pixels, or NaN."""
    red, green, blue = picture(page).transpose(2, 0, 1)
    rows, columns = np.nonzero((green > red + 25) & (green > blue + 25))
    return columns[rows < rows.min() + 40].mean() if len(rows) > 500 else np.nan


def values(page):
    return [each.input_value() for each in page.locator("input, textarea").all()]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_body_is_dragged_in_a_browser(tmp_path):
    path, requests = written(tmp_path / NAME, POST.points, POST.tets), []
    with playing(tmp_path, path, "--port", 0) as (address, printed), chromium() as context:
        assert address.startswith("http://127.0.0.1:")
        assert "explore" in printed
        context.on("request", lambda request: requests.append(request.url))
        page = opened(context, address)
        until(lambda: top_of_the_body(page) > 0, "the body shows")
        rest = top_of_the_body(page)

        def drag(tab):
            tab.mouse.move(500, 150)
            tab.mouse.down()
            tab.mouse.move(400, 150, steps=3)
            until(lambda: top_of_the_body(page) < rest - 60, "the body follows")

        def settle():
            until(
                lambda: all(abs(top_of_the_body(page) - rest) < 8 for _ in range(3)), "it settles"
            )

        drag(page)
        page.mouse.up()
        settle()
        assert NAME in values(page)
        assert not page.locator("img[src=x]").count()
        assert any(value.endswith(" ms") for value in values(page))
        until(lambda: any(value.startswith(("yes:", "no:")) for value in values(page)), "a verdict")

        second = opened(context, address)
        until(lambda: top_of_the_body(second) > 0, "the second tab shows it")
        drag(second)
        second.close()  # with the button down
        settle()

        page.get_by_text("colour by stress").click()
        until(lambda: (np.diff(picture(page)[..., ::2]) > 50).sum() > 5000, "it turns blue")
    assert all(url.removeprefix("blob:").startswith(address) for url in requests)
    with playing(tmp_path, path, "--port", 0) as (_, printed):
        assert "explore" not in printed


def test_a_port_in_use_is_named():
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        pytest.raises(cf.CromError, match="in use"),
    ):
        require_viewer(taken.getsockname()[1])


def test_a_part_that_nothing_holds_is_named(tmp_path):
    points = np.vstack([POST.points, POST.points + np.array([0, 20, 0])])
    tets = np.vstack([POST.tets, POST.tets + len(POST.points)])
    with pytest.raises(cf.CromError, match="2 separate parts, and 50%"):
        built_toy(Shape.read(written(tmp_path / "two.vtk", points, tets)), UP, -UP, print)


def test_the_drawn_surface_sags_with_the_settings_and_resets(tmp_path):
    shape = Shape.read(written(tmp_path / "post.vtk", POST.points, POST.tets))
    shape = shape._replace(vertices=1.02 * shape.vertices)  # outside the tetrahedra
    runs = cf.explore(Toy(shape, shape.mesh, UP, -UP, 2e5, 2, None).body(), runs=3, steps=60)
    model = cf.train(runs, 24, decoder="linear")
    model.samples = cf.select_samples(model, runs, 96)
    session = Session(Toy(shape, shape.mesh, UP, -UP, 2e5, 2, model))

    def sag(stiffness, gravity):
        session.change(stiffness, 10, gravity)
        for _ in range(150):
            session.advance()
        return (shape.vertices - session.positions)[:, 1].max()

    length, young = np.ptp(shape.mesh.points[:, 1]), 2e5 * 8 / 3
    assert sag(1, 1) == pytest.approx(1000 * 2 * length**2 / (2 * young), rel=0.15)
    assert sag(2, 3) == pytest.approx(1.5 * sag(1, 1), rel=0.03)
    session.reset()
    session.advance()
    np.testing.assert_allclose(session.positions, shape.vertices, atol=1e-3)
