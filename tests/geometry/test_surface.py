import sys

import crom_fast as cf
import numpy as np
import pytest
import trimesh
from crom_fast.geometry.surface import closed
from crom_fast.io.surface_file import read_surface

BALL = trimesh.creation.icosphere(2, 0.25)
V, F = np.array(BALL.vertices), np.array(BALL.faces)
SOME = np.random.default_rng(0).random((len(F), 1)) < 0.5


def joined(*parts):
    return np.vstack([v for v, _ in parts]), np.vstack(
        [f + i * len(V) for i, (_, f) in enumerate(parts)]
    )


@pytest.mark.parametrize(
    ("surface", "volume"),
    [
        ((V[F].reshape(-1, 3), np.arange(F.size).reshape(-1, 3)), 1),
        ((V, np.where(SOME, F, F[:, ::-1])), 1),
        ((V, F[:, ::-1]), 1),
        ((V, np.vstack([F, F[:9], [[0, 0, 1]]])), 1),
        (joined((V, F), (V / 2 + 0.4, F[:, ::-1])), 1.125),
        (joined((V, F), (V / 2, F[:, ::-1])), 0.875),
    ],
    ids=["soup", "flipped", "inside out", "doubled", "two parts", "cavity"],
)
def test_a_faulty_surface_is_mended(surface, volume):
    mended = trimesh.Trimesh(*closed(*surface)[:2], process=False)
    assert mended.is_volume
    assert mended.volume == pytest.approx(volume * BALL.volume)


def test_holes_are_closed_with_a_warning():
    with pytest.warns(UserWarning, match="holes, of which 2 were closed"):
        mended = trimesh.Trimesh(*closed(V, F[np.abs(V[F][:, :, 2]).min(axis=1) < 0.22])[:2])
    assert mended.is_volume
    assert mended.volume == pytest.approx(BALL.volume, rel=0.03)


@pytest.mark.parametrize("suffix", ["obj", "STL", "ply", "off", "glb"])
def test_each_format_is_read(tmp_path, suffix):
    BALL.export(tmp_path / f"ball.{suffix}", suffix.lower())
    vertices, triangles = read_surface(tmp_path / f"ball.{suffix}")
    np.testing.assert_allclose(vertices[triangles], V[F], atol=1e-6)


def test_a_scenes_instances_are_placed(tmp_path):
    scene = trimesh.Scene()
    for x in (0, 3):
        scene.add_geometry(BALL, transform=trimesh.transformations.translation_matrix((x, 0, 0)))
    for name, content in trimesh.exchange.gltf.export_gltf(scene).items():
        (tmp_path / name).write_bytes(content)
    assert np.ptp(read_surface(tmp_path / "model.gltf")[0][:, 0]) == pytest.approx(3.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_an_obj_file_as_people_type_it(tmp_path, encoding):
    text = "v 0 0 0\r\n  v\t1 0 0 # à\r\nv 1 1 0\r\nv 0 1 0\r\nvt 0 0\r\nf 1/1 2/1 \\\r\n 3/1 4/1"
    (tmp_path / "a.obj").write_bytes(text.encode(encoding))
    assert trimesh.Trimesh(*read_surface(tmp_path / "a.obj")).area == 1


def test_overlapping_boxes_in_millimetres_become_one_body_without_slivers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    boxes = [trimesh.creation.box(sides) for sides in ((300, 100, 100), (80, 300, 80))]
    trimesh.util.concatenate(boxes).apply_translation((1e4, 0, 0)).export("cross.stl")
    mesh = cf.TetMesh.from_surface("cross.stl", resolution=8)
    assert mesh.volumes.sum() == pytest.approx(3e6 + 200 * 80**2, rel=0.03)
    np.testing.assert_allclose(mesh.points.min(axis=0), (1e4 - 150, -150, -50), atol=5)
    regular = cf.TetMesh.box((7, 7, 3), upper=(300, 300, 100))
    ours, best = (
        cf.problems.Solid(own, cf.Corotated(1e8, 1e8), dt=10).substeps for own in (mesh, regular)
    )
    assert ours < 8 * best
    assert [path.name for path in tmp_path.iterdir()] == ["cross.stl"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "open, flat sheet"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\n", "no faces"),
        ("a.obj", b"v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9\n", "damaged|out of range"),
        ("a.obj", b"v 0 0 nan\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "finite"),
        ("a.stl", BALL.export(file_type="stl")[:-60], "damaged|cut short"),
        ("a.glb", b"glTF", "damaged"),
        ("a.fbx", b"x", "no surface format"),
    ],
    ids=range(7),
)
def test_a_fault_is_named(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(cf.CromError, match=message):
        cf.TetMesh.from_surface(tmp_path / name)


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the mesher's seed fixed")
def test_one_surface_gives_one_mesh():
    box = trimesh.creation.box((1, 0.7, 0.5))
    first, second = (cf.TetMesh.from_surface(box.vertices, box.faces, resolution=4) for _ in "ab")
    np.testing.assert_equal((first.points, first.tets), (second.points, second.tets))
