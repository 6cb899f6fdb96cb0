"""One small mesh as other programs write it, and what happens when such a file is damaged."""

import contextlib
import struct
import warnings

import crom_fast as cf
import meshio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

FAR = 1234567.125  # beyond 32 bits, once the thousandths are added
POINTS = np.array([(0, 0, 0), (2, 0, 0), (0, 3, 0), (0, 0, 1), (2, 3, 1)]) * 1.001 + (FAR, 0, 0)
TETS = np.array([(0, 1, 2, 3), (1, 2, 3, 4)])
A, B, C, D, E = (" ".join(map(repr, point)) for point in POINTS.tolist())


def commas(text):
    return text.replace(" ", ", ")


TEXTS = {
    "a.mesh": f"""MeshVersionFormatted 1
# a comment
Dimension
3
Vertices 6
{A} 1
{B} 1
{C} 1 # another
{D} 1
{E} 1
9 9 9 0
RequiredTriangles
1
1
Tetrahedra
1
1 2 3 4 7
SolAtVertices
6 1 1 0.5 0.5 0.5 0.5 0.5 1e-3
Triangles 1
1 2 3 0
Tetrahedra 1
2 3 4 5 7
End
""",
    "2.msh": f"""$MeshFormat
2.2 0 8
$EndMeshFormat
$PhysicalNames
1
3 1 "pièce <1>"
$EndPhysicalNames
$Nodes
5
1 {A}
2 {B}
3 {C}
4 {D}
50 {E}
$EndNodes
$Elements
6
1 15 2 0 1 1
2 1 0 1 2
3 4 2 1 1 1 2 3 4
4 2 2 0 1 1 2 3
5 4 0 2 3 4 50
6 4 2 2 1 1 2 3 4
$EndElements
""",
    "4.msh": f"""$MeshFormat
4.1 0 8
$EndMeshFormat
$Entities
0 0 1 2
1 0 0 0 1 1 1 0 0
1 0 0 0 1 1 1 1 5 0
2 0 0 0 1 1 1 0 0
$EndEntities
$Nodes
2 5 1 50
3 1 0 4
1
2
3
4
{A}
{B}
{C}
{D}
3 2 0 1
50
{E}
$EndNodes
$Elements
3 3 1 3
2 1 2 1
1 1 2 3
3 1 4 1
2 1 2 3 4
3 2 4 1
3 2 3 4 50
$EndElements
""",
    "4.0.msh": f"""$MeshFormat
4 0 8
$EndMeshFormat
$Nodes
1 5
1 3 0 5
1 {A}
2 {B}
3 {C}
4 {D}
5 {E}
$EndNodes
$Elements
1 2
1 3 4 2
1 1 2 3 4
2 2 3 4 5
$EndElements
""",
    "a.inp": f"""*Heading
 pièce
*Part, name=one
*Node
10, {commas(A)}
** a comment among the nodes
20, {commas(B)}
30, {commas(C)}
*NODE, NSET=more
40, {commas(D)},
50, {commas(E)}
*Element, type=c3d4h,
 elset=all
1, 10, 20, 30, 40
** and among the elements
2, 20, 30,
40, 50
*Element, type=S3R
3, 10, 20, 30
*End Part
*Node Output
U
""",
    "a.vtk": f"""# vtk DataFile Version 3.0

ASCII
DATASET UNSTRUCTURED_GRID
POINTS 5 double
{A} {B} {C}
{D} {E}
METADATA
INFORMATION 0

CELLS 3 14
4 0 1 2 3
3 0 1 2
4 1 2 3 4
CELL_TYPES 3
10 5 10
""",
    "a.vtu": f"""<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="2.2"><UnstructuredGrid>
<Piece NumberOfPoints="5" NumberOfCells="2">
<Points><DataArray type="Float64" NumberOfComponents="3">{A} {B} {C} {D} {E}</DataArray></Points>
<Cells><DataArray type="Int32" Name="connectivity">0 1 2 3 1 2 3 4</DataArray>
<DataArray type="Int32" Name="offsets">4 8</DataArray>
<DataArray type="Int32" Name="types">10 10</DataArray></Cells>
</Piece></UnstructuredGrid></VTKFile>
""",
}


def assert_is_the_mesh(path):
    mesh = cf.TetMesh.read(path)
    np.testing.assert_equal((mesh.points, mesh.tets), (POINTS, TETS))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("ending", ["\n", "\r\n"])
def test_text(tmp_path, name, encoding, ending):
    path = tmp_path / f"é {name.upper()}"
    path.write_bytes(TEXTS[name].replace("\n", ending).encode(encoding))
    assert_is_the_mesh(path)


@pytest.mark.parametrize("first", [0, 1])
def test_tetgen(tmp_path, first):
    nodes = [f"{first + i}\t{point} 0.5 1 # note" for i, point in enumerate((A, B, C, D, E))]
    (tmp_path / "a.1.NODE").write_text("\n".join(["# made here", "5 3 1 1", *nodes]))
    tets = [" ".join(map(str, (i, *tet))) for i, tet in enumerate(TETS + first, first)]
    (tmp_path / "a.1.ele").write_text("\n\n".join(["2 4 0", *tets]))
    assert_is_the_mesh(tmp_path / "a.1.ele")
    (tmp_path / "a.1.ele").write_text("\n".join(["3 4 0", *tets]))
    with pytest.raises(cf.CromError, match="claims 3 tetrahedra, but holds 2"):
        cf.TetMesh.read(tmp_path / "a.1.NODE")


def binary_gmsh_4(claimed=5):
    """Only its first volume is in a physical group."""
    volumes = struct.pack("=i6dQiQ", 1, *[0] * 6, 1, 5, 0) + struct.pack(
        "=i6dQQ", 2, *[0] * 6, 0, 0
    )
    blocks = [struct.pack("=3i6Q", 3, i + 1, 4, 1, i + 1, *TETS[i] + 1) for i in (0, 1)]
    sections = {
        "MeshFormat": b"4.1 1 8\n" + struct.pack("=i", 1),
        "Entities": struct.pack("=4Q", 0, 0, 0, 2) + volumes,
        "Nodes": struct.pack("=4Q3i6Q", 1, claimed, 1, 5, 3, 1, 0, 5, *range(1, 6))
        + POINTS.tobytes(),
        "Elements": struct.pack("=4Q", 2, 2, 1, 2) + b"".join(blocks),
    }
    return b"".join(f"${k}\n".encode() + v + f"\n$End{k}\n".encode() for k, v in sections.items())


def test_binary(tmp_path):
    mesh = meshio.Mesh(POINTS, [("tetra", TETS[:1]), ("line", [(0, 1)]), ("tetra", TETS[1:])])
    for name, kind in (("2.msh", "gmsh22"), ("a.vtk", "vtk"), ("b.vtk", "vtk42"), ("a.vtu", "vtu")):
        mesh.write(tmp_path / name, kind)
        assert_is_the_mesh(tmp_path / name)
    (tmp_path / "4.msh").write_bytes(binary_gmsh_4())
    assert_is_the_mesh(tmp_path / "4.msh")
    (tmp_path / "4.msh").write_bytes(binary_gmsh_4(claimed=2**40))
    with pytest.raises(cf.CromError, match="the limit is"):
        cf.TetMesh.read(tmp_path / "4.msh")


@pytest.mark.parametrize("name", ["a.vtk", "a.vtu", "a.inp"])
def test_higher_order_cells_are_cut_to_their_corners(tmp_path, name):
    cells = np.hstack([TETS, 5 + np.arange(12).reshape(2, 6)])
    meshio.Mesh(np.vstack([POINTS, np.ones((12, 3))]), [("tetra10", cells)]).write(tmp_path / name)
    with pytest.warns(UserWarning, match="four corners"):
        assert_is_the_mesh(tmp_path / name)


def test_abaqus_includes_lie_beside_the_file(tmp_path):
    nodes, mark, rest = TEXTS["a.inp"].partition("*Element")
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "nodes.inp").write_text(nodes, "utf-8")
    (tmp_path / "a.inp").write_text(f"*Include, input=parts\\nodes.inp\n{mark}{rest}")
    assert_is_the_mesh(tmp_path / "a.inp")
    (tmp_path / "a.inp").write_text("*Include, input=a.inp")
    with pytest.raises(cf.CromError, match="includes itself"):
        cf.TetMesh.read(tmp_path / "a.inp")


PIECE = TEXTS["a.vtu"][TEXTS["a.vtu"].index("<Piece") : TEXTS["a.vtu"].index("</UnstructuredGrid")]


def test_pieces_are_welded(tmp_path):
    one = PIECE.replace('Cells="2"', 'Cells="1"').replace(">4 8<", ">4<").replace("10 10", "10")
    pieces = (one.replace("0 1 2 3 1 2 3 4", corners) for corners in ("0 1 2 3", "1 2 3 4"))
    (tmp_path / "a.vtu").write_text(TEXTS["a.vtu"].replace(PIECE, "".join(pieces)))
    assert_is_the_mesh(tmp_path / "a.vtu")


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.mesh", "Vertices 6", "Vertices 99999999999", "the limit is"),
        ("a.mesh", "Vertices 6", "Vertices 7", "but holds 24"),
        ("a.mesh", "1 2 3 4 7", "0 2 3 4 7", "names the vertex 0"),
        ("a.mesh", " 1.001", " 1,001", "not a number"),
        ("a.mesh", " 1.001", " nan", "finite"),
        ("2.msh", "$Elements\n6", "$Elements\n4", "claims 4 Elements, but holds 6"),
        ("2.msh", "\n50 ", "\n0 ", "numbered from 0"),
        ("2.msh", "\n50 ", "\n4 ", "two of its vertices"),
        ("2.msh", "0 2 3 4 50", "0 2 3 4", "has 3 nodes"),
        ("4.msh", "2 5 1 50", "2 400000000 1 50", "more than it can hold"),
        ("4.msh", "2 5 1 50", "2 6 1 50", "claims 6 Nodes"),
        ("4.msh", "3 3 1 3", "2 3 1 3", "claims 3 Elements, but holds 2"),
        ("4.msh", "$EndElements", "", "cut short"),
        ("a.inp", "c3d4h", "C3D8", "does not have 8 nodes"),
        ("a.inp", "*End Part", "*End Part\n*Part, name=two\n*End Part", "2 parts"),
        ("a.inp", "*End Part", "*Ngen\n10, 50\n*End Part", "NGEN"),
        ("a.vtk", "POINTS 5", "POINTS 400000000", "more POINTS than"),
        ("a.vtu", ">10 10<", ">10 222<", "type 222"),
        ("a.vtu", ">10 10<", ">10 12<", "hexahedron of it does not have 8"),
        ("a.vtu", "1 2 3 4<", "1 2 3 9<", "names the vertex 9"),
    ],
    ids=lambda text: text[:12],
)
def test_faults_are_named(tmp_path, name, old, new, cause):
    (tmp_path / name).write_text(TEXTS[name].replace(old, new), "utf-8")
    with pytest.raises(cf.CromError, match=cause):
        cf.TetMesh.read(tmp_path / name)


@pytest.mark.parametrize("name", ["a.mesh", "2.msh", "4.msh", "a.vtk", "a.vtu"])
@given(data=st.data())
@settings(max_examples=60)
def test_a_cut_file_is_whole_or_refused(tmp_path, name, data):
    """An Abaqus file has no counts, so a cut between its elements cannot show."""
    text = TEXTS[name][: data.draw(st.integers(0, len(TEXTS[name])))]
    (tmp_path / name).write_text(text, "utf-8")
    with contextlib.suppress(cf.CromError), warnings.catch_warnings():
        warnings.filterwarnings("error", ".*cut short")
        assert_is_the_mesh(tmp_path / name)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.filterwarnings("ignore")
@given(data=st.data())
@settings(max_examples=60)
def test_a_changed_word_gives_a_valid_mesh_or_our_error(tmp_path, name, data):
    words = TEXTS[name].split(" ")
    junk = st.sampled_from(["", "-1", "0", "1e999", "9" * 30, "x", "\0", "\n", "*", "$", "2.5"])
    words[data.draw(st.integers(0, len(words) - 1))] = data.draw(junk)
    (tmp_path / name).write_text(" ".join(words), "utf-8")
    with contextlib.suppress(cf.CromError):
        mesh = cf.TetMesh.read(tmp_path / name)
        assert len(mesh.tets) <= 3
        assert mesh.volumes.min() > 0


def test_binary_vtk_as_paraview_and_gmsh_write_it(tmp_path):
    parts = {
        "# vtk DataFile Version 5.1\n\nBINARY\nDATASET UNSTRUCTURED_GRID": ([], "f8"),
        "FIELD FieldData 1\nTimeValue 1 1 double": ([0.25], ">f8"),
        "POINTS 5 double": (POINTS, ">f8"),
        "METADATA\nINFORMATION 0\n\nCELLS 3 8\nOFFSETS vtktypeint64": ([0, 4, 8], ">i8"),
        "CONNECTIVITY vtktypeint64": (TETS, ">i8"),
        "CELL_TYPES 2": ([10, 10], ">i4"),
        "POINT_DATA 5\nSCALARS my%20ids int 1\nLOOKUP_TABLE default": (range(5), ">i4"),
    }
    blocks = (f"{head}\n".encode() + np.array(*data).tobytes() for head, data in parts.items())
    (tmp_path / "a.vtk").write_bytes(b"\n".join(blocks))
    assert_is_the_mesh(tmp_path / "a.vtk")
    run = cf.Snapshots.read(tmp_path / "a.vtk", "my ids")
    assert (run.values.ravel().tolist(), run.times.tolist()) == ([*range(5)], [0.25])
