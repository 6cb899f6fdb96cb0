"""Meshes of Nastran, Abaqus's assemblies, FEBio and Netgen."""

import warnings

import crom_fast as cf
import numpy as np
import pytest

CORNERS = np.array([(1.0, 0, 0), (3, 0, 0), (1, 3, 0), (1, 0, 0.5)])
TEXTS = {
    "a.bdf": """SOL 101
CEND
BEGIN BULK
$ the third lies at a radius of 3 and 90 degrees around the first
GRID           7              1.      0.      0.
GRID*                 20                            .3+1              0.+A
*A                    0.
GRID,31,4,3.,90.,0.
grid\t44\t\t1.\t\t5.-1
CORD2R,5,,1.,0.,0.,1.,0.,1.,+
+,2.,0.,0.
CORD2C,4,5,0.,0.,0.,0.,0.,1.
,1.,0.,0.
CQUAD4,2,1,7,20,31,44
INCLUDE 'more.txt'
ENDDATA
CTETRA,9,1,1,2,3,4
""",
    "a.feb": """<febio_spec version="3.0"><Mesh>
<Nodes><node id="5">1,0,0</node><node id="6">3,0,0</node></Nodes>
<Nodes><node id="9">1, 3, 0</node><node id="7">1,0,.5</node></Nodes>
<Elements type="tri3"><elem id="1">5,6,9</elem></Elements>
<Elements type="TET4G1"><elem id="2">5,6,9,7</elem></Elements></Mesh></febio_spec>""",
    "a.vol": """mesh3d
volumeelements
1
# material, corners
1 4 1 2 4 3
points
4
1 0 0
3 0 0
1 3 0
1 0 0.5
something_new
1
2
endmesh
""",
    "a.inp": """*Part, name=Tip
*Node
1, 0, 0, 0
2, 0, -2, 0
3, 3, 0, 0
4, 0, 0, 0.5
*Element, type=C3D4
1, 1, 2, 3, 4
*End Part
*Part, name=Unused
*End Part
*Assembly
*Instance, name=one, part=TIP
1, 0, 0
1, 0, 0, 1, 0, 1, 90
*End Instance
*Node
1, 9, 9, 9
*Element, type=CONN3D2
1, one.1, 1
*End Assembly
""",
}


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_the_tetrahedron_is_in_its_place(tmp_path, name, encoding):
    (tmp_path / "more.txt").write_text("CTETRA,1,1,7,20,31,44\n")
    (tmp_path / name).write_text(TEXTS[name], encoding, newline="\r\n")
    mesh = cf.TetMesh.read(tmp_path / name)
    np.testing.assert_allclose(mesh.points, CORNERS, atol=1e-12)
    assert mesh.volumes == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("a.bdf", "GRID,31,4", "GRID,31,8", "coordinate system 8"),
        ("a.bdf", "CQUAD4,2,1,7,20,31,44", "CPYRAM,2,1,7,20,31,44,7", "1 pyramid"),
        ("a.bdf", "more.txt", "less.txt", "less.txt does not exist"),
        ("a.feb", 'tri3"><elem id="1">5,6,9', 'penta6"><elem id="1">5,6,9,5,6,9', "1 wedge"),
        ("a.inp", "*End Assembly", "", "cut short"),
        ("a.inp", "*End Assembly", "*End Assembly\n*El\0\0\0t", "no keyword"),
        ("a.vol", "points\n4", "points\n40", "cut short"),
        ("a.inp", "part=TIP", "part=Root", "'ROOT', which it does not define"),
        ("a.inp", "3, 4\n*End", "3, 4\n*Element, type=SC6R\n2, 1, 2, 3, 1, 2, 4\n*End", "1 wedge"),
    ],
    ids=lambda text: text[:10],
)
def test_faults_are_named(tmp_path, name, old, new, cause):
    (tmp_path / "more.txt").write_text("CTETRA,1,1,7,20,31,44\n")
    (tmp_path / name).write_text(TEXTS[name].replace(old, new))
    with pytest.raises(cf.CromError, match=cause):
        cf.TetMesh.read(tmp_path / name)


def test_elements_that_are_lost_without_a_trace_show_in_their_vertices(tmp_path):
    bar = cf.TetMesh.box((20, 2, 2), (0, 0, 0), (19, 1, 1))
    grids = [f"GRID,{i},,{x},{y},{z}" for i, (x, y, z) in enumerate(bar.points.tolist(), 1)]
    tets = bar.tets[np.argsort(bar.points[bar.tets, 0].mean(axis=1))] + 1
    cards = [f"CTETRA,{i},1,{a},{b},{c},{d}" for i, (a, b, c, d) in enumerate(tets, 1)]
    (tmp_path / "a.bdf").write_text("\n".join([*grids, "INCLUDE 'tets.txt'"]))
    (tmp_path / "tets.txt").write_text("\n".join(cards))
    with warnings.catch_warnings(action="error"):
        assert cf.TetMesh.read(tmp_path / "a.bdf").volumes.sum() == pytest.approx(19)
    (tmp_path / "tets.txt").write_text("\n".join(cards[: len(cards) * 10 // 19]))
    with pytest.warns(UserWarning, match="36 of the 80 vertices"):
        cf.TetMesh.read(tmp_path / "a.bdf")
