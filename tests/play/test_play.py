import shutil
import time

import crom_fast as cf
import numpy as np
import pytest
import trimesh
from browser import chromium, opened, picture, playing
from crom_fast.play import Session, Shape
from crom_fast.play.toy import Settings, built_toy
from PIL import Image
from vtk_reading import gltf_points

POST = cf.TetMesh.box((3, 7, 3), upper=(3, 10, 3))
NAME = "<img src=x onerror=alert(1)> post.obj"
RED, BLUE, TILTED = (220, 20, 20), (20, 20, 220), (0.6, 0, 0.8)


def written(path, points, tets):
    import meshio

    meshio.write_points_cells(path, points, [("tetra", tets)])
    return path


def textured_post(path):
    """Red above and blue below. Each face has its own texture coordinates, so all edges are
    seams."""
    image = Image.new("RGB", (8, 8), BLUE)
    image.paste(RED, (0, 0, 8, 4))
    image.save(path.with_name("paint.png"))
    path.with_name("post.mtl").write_text("newmtl paint\nKd 1 1 1\nmap_Kd paint.png\n")
    lines = ["mtllib post.mtl", "usemtl paint", "vn {} {} {}".format(*TILTED)]
    lines += [f"v {x} {y} {z}" for x, y, z in POST.points]
    for face in POST.surface:
        lines.append(f"vt 0.5 {0.75 if POST.points[face, 1].mean() > 5 else 0.25}")
        lines.append("f " + " ".join(f"{corner + 1}/-1/1" for corner in face))
    path.write_bytes("\r".join(lines).encode("utf-16"))  # as odd as a text file gets
    return path


def until(look, what):
    deadline = time.monotonic() + 120
    while not look():
        assert time.monotonic() < deadline, what


def red_part(page):
    """The mean pixel (x, y) of the body's upper half, or NaN."""
    red, green, blue = picture(page).transpose(2, 0, 1)
    rows, columns = np.nonzero((red > 3 * green) & (red > 3 * blue) & (abs(green - blue) < 9))
    return np.array([columns.mean(), rows.mean()]) if len(rows) > 300 else np.full(2, np.nan)


def wait(page, seconds):
    """Of the body's own time."""
    end = float(page.get_attribute("body", "data-time")) + seconds
    until(lambda: float(page.get_attribute("body", "data-time")) > end, "time passes")


def drag(page, start, way):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*(start + np.array(way)), steps=4)


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_the_body_is_dragged_and_thrown_in_a_browser(tmp_path):
    path, requests, errors = textured_post(tmp_path / NAME), [], []
    with playing(tmp_path, path, "--port", 0) as (address, ready), chromium(720, 400) as context:
        context.on("request", lambda request: requests.append(request.url))
        context.on("weberror", errors.append)
        page = opened(context, address)
        until(lambda: red_part(page)[0] > 0, "the texture shows")
        assert "reduce" in ready()
        page.wait_for_selector("#trust.yes")
        rest = red_part(page)
        assert rest[1] < 200
        assert page.inner_text("h1") == NAME

        drag(page, rest, (-50, 0))
        until(lambda: red_part(page)[0] < rest[0] - 25, "the body follows")
        assert page.locator("#springs circle").count() == 1
        assert page.inner_text("#trust").startswith("Trusted")
        assert "× as fast as full order" in page.inner_text("#speed")
        page.mouse.up()

        page.click("#pause")
        page.get_by_text("Resume").wait_for()
        page.click("#reset")
        until(lambda: page.get_attribute("body", "data-time") == "0", "it is reset")
        drag(page, rest + np.array([72, 0]), (90, 0))  # a near miss
        page.mouse.up()
        assert np.abs(red_part(page) - rest).max() < 3
        page.click("#pause")

        knob = page.locator("#move").bounding_box()
        drag(page, np.array([knob["x"], knob["y"]]) + 9, (40, 0))
        page.mouse.up()
        until(lambda: red_part(page)[0] > rest[0] + 30, "the base moves")

        page.click("#reset")
        page.click("#hold")
        page.get_by_text("pick it up").wait_for()
        drag(page, red_part(page), (0, -70))
        until(lambda: red_part(page)[1] < rest[1] - 40, "it is lifted")
        page.mouse.move(rest[0] + 150, rest[1] - 90)
        wait(page, 0.05)
        page.mouse.up()
        wait(page, 2)
        with page.expect_download() as download:
            page.click("#save")
        download.value.save_as(tmp_path / "run.glb")
        first, last = (gltf_points(tmp_path / "run.glb", own) for own in (0, 30))
        assert np.linalg.norm((last - first).mean(axis=0)[::2]) > 1
        assert last[:, 1].min() > first[:, 1].min() - 0.04

        page.check("#stress")
        page.get_by_text("von Mises stress, kPa").wait_for()
    assert all(url.startswith(address) for url in requests)
    assert not errors
    with playing(tmp_path, path, "--port", 0) as (_, ready):
        assert "reduce" not in ready()


@pytest.mark.parametrize("suffix", [".obj", ".glb"])
def test_textures_seams_and_normals_are_kept(tmp_path, suffix):
    from crom_fast.data import animated
    from crom_fast.io.gltf import glb

    shape = Shape.read(textured_post(tmp_path / "post.obj"))
    if suffix == ".glb":
        still = animated(shape.vertices, np.zeros(1), [0 * shape.vertices])
        (tmp_path / "post.glb").write_bytes(glb(shape.skins, still))
        assert trimesh.load_mesh(tmp_path / "post.glb").visual.material.baseColorTexture.size == (
            8,
            8,
        )
        shape = Shape.read(tmp_path / "post.glb")
    (skin,) = shape.skins
    is_upper = skin.vertices[skin.triangles, 1].mean(axis=1) > 0
    assert np.array_equal(
        skin.uv[skin.triangles, 1], np.where(is_upper, 0.25, 0.75)[:, None] * [1, 1, 1]
    )
    np.testing.assert_allclose(skin.normals - TILTED, 0, atol=1e-6)
    assert skin.png.startswith(b"\x89PNG")


def test_vertex_colours_are_kept_and_a_missing_texture_is_named(tmp_path):
    box = trimesh.creation.box()
    box.visual.vertex_colors = np.where(
        box.vertices[:, 1:2] > 0, (255, 0, 0, 255), (0, 0, 255, 255)
    )
    for name in ("box.ply", "box.glb", "box.obj"):
        box.export(tmp_path / name)
        (skin,) = Shape.read(tmp_path / name).skins
        assert np.array_equal(skin.colours[:, 0], skin.vertices[:, 1] > 0)
    textured_post(tmp_path / "post.obj").with_name("paint.png").unlink()
    with pytest.warns(UserWarning, match="texture of post.obj was not found"):
        Shape.read(tmp_path / "post.obj")


def test_a_part_that_nothing_holds_is_named(tmp_path):
    points = np.vstack([POST.points, POST.points + np.array([0, 20, 0])])
    tets = np.vstack([POST.tets, POST.tets + len(POST.points)])
    with pytest.raises(cf.CromError, match="2 separate parts, and 50%"):
        built_toy(Shape.read(written(tmp_path / "two.vtk", points, tets)), print)


def test_the_drawn_surface_sags_with_the_settings_and_resets(tmp_path):
    shape = Shape.read(written(tmp_path / "post.vtk", POST.points[:, [1, 0, 2]], POST.tets), up="x")
    session = Session(toy := built_toy(shape, print))

    def sag(stiffness, gravity):
        session.change(Settings(stiffness, 5, gravity), True)
        for _ in range(150):
            session.advance()
        return (shape.vertices - session.positions)[:, 1].max()

    length, young = np.ptp(shape.mesh.points[:, 1]), toy.mu * 8 / 3
    assert sag(1, 1) == pytest.approx(1000 * toy.gravity * length**2 / (2 * young), rel=0.15)
    assert sag(2, 3) == pytest.approx(1.5 * sag(1, 1), rel=0.03)
    session.reset()
    np.testing.assert_allclose(session.positions, shape.vertices, atol=1e-6)
