import crom_fast as cf
import meshio
import numpy as np
import pytest

BOX = cf.TetMesh.box((3, 2, 2), (0, 0, 0), (2, 1, 3))


def write(path, cells=(("tetra", BOX.tets),), points=BOX.points, **options):
    meshio.write(path, meshio.Mesh(points, list(cells)), **options)
    return path


@pytest.mark.parametrize(
    "name", ["a.mesh", "a.vtk", "a.vtu", "a.inp", "a.node", "a.msh", "é b.VTU"]
)
def test_formats(tmp_path, name):
    mesh = cf.TetMesh.read(write(tmp_path / name, file_format="gmsh" if name == "a.msh" else None))
    np.testing.assert_array_equal(mesh.points[mesh.tets], BOX.points[BOX.tets])


def test_blocks_are_joined_and_the_rest_is_dropped(tmp_path):
    cells = [("tetra", BOX.tets[:5] + 1), ("triangle", [[0, 1, 2]]), ("tetra", BOX.tets[3:] + 1)]
    mesh = cf.TetMesh.read(write(tmp_path / "a.vtu", cells, np.vstack([(9, 9, 9), BOX.points])))
    np.testing.assert_array_equal(mesh.points, BOX.points)
    np.testing.assert_array_equal(mesh.tets, BOX.tets)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_from_another_system(tmp_path, encoding):
    path = write(tmp_path / "a.mesh")
    path.write_bytes(path.read_text().replace(" ", "\t").replace("\n", "\r\n").encode(encoding))
    assert cf.TetMesh.read(path).volumes.sum() == pytest.approx(6)


@pytest.mark.parametrize("name", ["a.mesh", "a.vtk", "a.vtu", "a.msh", "a.xyz"])
@pytest.mark.parametrize("content", [None, b"", b"not a mesh\n"])
def test_a_bad_file_is_an_os_error_that_names_it(tmp_path, name, content):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(cf.CromError, match=name) as caught:
        cf.TetMesh.read(tmp_path / name)
    assert isinstance(caught.value, OSError)


def test_a_surface_is_refused_by_its_cells(tmp_path):
    with pytest.raises(cf.CromError, match="no tetrahedra, only: 20 triangle"):
        cf.TetMesh.read(write(tmp_path / "a.vtu", [("triangle", BOX.surface)]))


@pytest.mark.parametrize(
    ("name", "count", "volume"),
    [
        ("spot.mesh", 12625, 0.71678977),
        ("beams.msh", 851, 0.12),
        ("abaqus_tet.inp", 14, 0.6666667),
        ("octahedron.node", 1224, 85.333333),
        ("octahedron.ele", 1224, 85.333333),
    ],
)
def test_real_meshes(reference_data, name, count, volume):
    mesh = cf.TetMesh.read(reference_data / "meshes" / name)
    assert (len(mesh.tets), mesh.volumes.sum()) == (count, pytest.approx(volume))


def test_higher_order_elements_warn(reference_data):
    with pytest.warns(UserWarning, match="four corners"):
        mesh = cf.TetMesh.read(reference_data / "meshes" / "quadratic_sphere_tet.msh")
    assert mesh.volumes.sum() == pytest.approx(0.50539706)


def test_a_real_mesh_without_tetrahedra_names_its_cells(reference_data):
    with pytest.raises(cf.CromError, match=r"no tetrahedra, only: \d+ \w+"):
        cf.TetMesh.read(reference_data / "meshes" / "bridge3d.vtk")
