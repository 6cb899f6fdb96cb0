"""OpenFOAM's cases, written without OpenFOAM: a column of cubes, whole or between processors."""

import shutil

import crom_fast as cf
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]


def write(path, kind, body):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(
        f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}"
    )


def listed(items):
    return f"{len(items)}\n(" + "\n".join(str(item).replace(",", "") for item in items) + ")\n"


def field(path, internal, before=""):
    patches = 'boundaryField { ".*" { type zeroGradient; } }'
    write(
        path,
        "volScalarField",
        f"dimensions [0 0 0 1 0 0 0];\n{before}\ninternalField {internal};\n{patches}",
    )


def column(folder, levels, times, base=0.0):
    """T is 100 times the time, plus the cell's level."""
    count, mesh = len(levels), folder / "constant/polyMesh"
    floors = [tuple(range(4 * k, 4 * k + 4)) for k in range(count + 1)]
    walls = [(4 * k + i, 4 * k + (i + 1) % 4) for k in range(count) for i in range(4)]
    faces = [*floors[1:], floors[0][::-1], *((a, b, b + 4, a + 4) for a, b in walls)]
    heights = [base + 0.3 * z for z in (*levels, levels[-1] + 1)]
    write(mesh / "points", "vectorField", listed([(*xy, z) for z in heights for xy in SQUARE]))
    write(mesh / "faces", "faceList", listed([f"4{face}" for face in faces]))
    write(mesh / "owner", "labelList", listed([*range(count), 0, *(a // 4 for a, _ in walls)]))
    write(mesh / "neighbour", "labelList", listed(range(1, count)))
    patch = f"all {{ type wall; nFaces {4 * count + 2}; startFace {count - 1}; }}"
    write(mesh / "boundary", "polyBoundaryMesh", listed([patch]))
    for time in times:
        field(
            folder / f"{time}/T",
            "nonuniform List<scalar> " + listed([100 * time + z for z in levels]),
        )


def case(folder, whole, in_parts=(), base=0.0):
    write(
        folder / "system/controlDict",
        "dictionary",
        "writeControl timeStep; writeInterval 1; deltaT 1;",
    )
    column(folder, range(6), whole, base)
    for rank, levels in enumerate([(4, 5), (0, 1), (2, 3)] if in_parts else ()):
        column(folder / f"processor{rank}", levels, in_parts, base)
    return folder


def assert_reads(folder, times, base=0.0):
    run = cf.Snapshots.read(folder, "T")
    assert run.times.tolist() == times
    levels = (run.points[:, 2] - base) / 0.3 - 0.5
    np.testing.assert_allclose(np.sort(levels), range(6), atol=1e-4)
    np.testing.assert_allclose(run.values[..., 0], 100 * np.c_[times] + levels, atol=1e-4)


@pytest.mark.parametrize(
    ("whole", "in_parts"), [((0,), (1, 2, 3)), ((0, 1, 3), (1, 2)), ((2, 3), (0, 1))]
)
def test_each_time_comes_from_where_it_lies(tmp_path, whole, in_parts):
    shutil.copytree(case(tmp_path, whole, in_parts) / "processor1", tmp_path / "processor1.bak")
    assert_reads(tmp_path, [0, 1, 2, 3])


@pytest.mark.parametrize("in_parts", [(), (0, 1, 2)])
def test_points_far_from_the_origin_keep_their_digits(tmp_path, in_parts):
    assert_reads(case(tmp_path, (0,), in_parts, base=4e6), list(in_parts) or [0], base=4e6)


def test_what_is_missing_is_named(tmp_path):
    shutil.rmtree(case(tmp_path, (0,), (0, 1, 2)) / "processor2/2")
    write(tmp_path / "0.5/uniform/time", "dictionary", "")
    with pytest.warns(UserWarning, match="times '2' lack"):
        assert_reads(tmp_path, [0, 1])
    shutil.rmtree(tmp_path / "processor1")
    with pytest.raises(cf.CromError, match="lacks the folder processor1"):
        cf.Snapshots.read(tmp_path, "T")
    field(tmp_path / "processors3/7/T", "uniform 0")
    with pytest.raises(cf.CromError, match="collated in processors3"):
        cf.Snapshots.read(tmp_path, "T")


def test_initial_conditions_with_includes_and_macros(tmp_path):
    field(case(tmp_path, (1,)) / "0/T", "uniform $start", '#include "include/values"\nstart $room;')
    (tmp_path / "0/include").mkdir()
    (tmp_path / "0/include/values").write_text("// room 1;\nroom 293;")
    assert cf.Snapshots.read(tmp_path, "T").values[:, 0, 0].tolist() == [293, 100]
    field(tmp_path / "0/T", '#calc "1 + 1"')
    with pytest.warns(UserWarning, match="cannot be parsed"):
        assert_reads(tmp_path, [1])


def test_parcels_are_not_cells(tmp_path):
    cloud = case(tmp_path, (0, 1)) / "1/lagrangian/drops"
    write(cloud / "positions", "Cloud<passiveParticle>", listed(["(0.5 0.5 0.1) 0"]))
    write(cloud / "T", "scalarField", listed([5]))
    assert_reads(tmp_path, [0, 1])
