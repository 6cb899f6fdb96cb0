"""Real files of other programs, and small ones that are written here by their formats' rules."""

import json
import os
import shutil
from pathlib import Path

import crom_fast as cf
import h5py
import meshio
import numpy as np
import pytest
from crom_fast.errors import FormatError

RESULTS = Path(os.environ.get("CROM_FAST_REFERENCE_DATA", "missing"), "results")
EXPECTED = json.loads((RESULTS / "expected.json").read_text()) if RESULTS.is_dir() else []
real = pytest.mark.skipif(not EXPECTED, reason="CROM_FAST_REFERENCE_DATA names no folder")
SQUARE = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])


@pytest.mark.parametrize("known", EXPECTED, ids=lambda known: known["file"])
def test_a_real_file_has_its_makers_values(known):
    path = RESULTS / known["file"]
    for named in [path] if "comsol" in known["file"] else [path, path.parent]:
        run = cf.Snapshots.open(named, known["field"])
        if "comsol" in known["file"]:
            assert (len(run), run[0].parameters) == (12, {"A0": 0.5, "f0": 50})
            run = run[0]
        values = run.values.astype(float)
        assert list(values.shape) == known["shape"]
        found = [values.min(), values.max(), np.abs(values).sum()]
        assert found == pytest.approx([known["min"], known["max"], known["sum_of_sizes"]], 1e-5)
        assert not known["times"] or run.times[[0, -1]] == pytest.approx(known["times"])
        assert (run.domain.source.vertices is not None) == (known["on"] == "cells")


@real
def test_calculixs_middle_nodes_lie_on_their_edges():
    run = cf.Snapshots.read(RESULTS / "calculix" / "mesh.frd", "STRESS")
    cells = run.domain.source.cells
    for kind, node, ends in ((25, 12, [4, 5]), (25, 16, [0, 4]), (26, 9, [3, 4]), (24, 7, [0, 3])):
        for first in cells.corners.starts[:-1][cells.kinds == kind]:
            points = run.points[cells.corners.items[first:]]
            np.testing.assert_allclose(points[node], points[ends].mean(axis=0), atol=0.2)


@real
def test_fluents_data_files_share_one_case(tmp_path):
    shutil.copyfile(RESULTS / "fluent" / "room.cas.h5", tmp_path / "room.cas.h5")
    for step in (10, 20):
        shutil.copyfile(
            RESULTS / "fluent" / "room.dat.h5", path := tmp_path / f"room-{step:05}.dat.h5"
        )
        with h5py.File(path, "r+") as file:
            del file["settings/Data Variables"]
            file["settings/Data Variables"] = np.array([f"(37 ((flow-time {step / 8})))".encode()])
    run = cf.Snapshots.read(tmp_path, "velocity")
    assert (run.times.tolist(), run.values.shape) == ([1.25, 2.5], (2, 4338, 2))


def test_tecplots_zones_are_frames_by_their_times(tmp_path):
    def zone(t):
        rows = "".join(f"{x} {y} {t + x}\n" for x, y in SQUARE)
        return (
            'ZONE T="a", N=4, E=1, DATAPACKING=POINT, ZONETYPE=FEQUADRILATERAL\n STRANDID=1, '
            f"SOLUTIONTIME={t}\n{rows}1 2 3 4\n"
        )

    (path := tmp_path / "flow.dat").write_text(
        text := f'VARIABLES = "X", "Y", "T"\n{zone(0.5)}{zone(1.5)}'
    )
    run = cf.Snapshots.read(path)
    np.testing.assert_array_equal(run.values[..., 0], [[0.5], [1.5]] + SQUARE[:, 0])
    assert run.times.tolist() == [0.5, 1.5]
    path.write_text(text[:-20])
    with pytest.raises(FormatError, match=r"cut short|damaged"):
        cf.Snapshots.read(path)


@pytest.mark.parametrize(
    "text",
    [
        "% x,y,T (K),d(u,x) (1/s)\n0,0,1,5\n1,0,2,5\n1,1,3,5\n0,1,4,5\n",
        "% X   Y   T (K) @ h=2 ht.q (W/m^2) @ h=2\n0 0 1 5\n1 0 2 5\n1 1 3 5\n0 1 4 5\n",
        "% Coordinates\n0 0\n1 0\n1 1\n0 1\n% Elements (triangles)\n1 2 3\n1 3 4\n% Data (T "
        "(K) @ t=3)\n1\n2\n3\n4\n",
    ],
)
def test_comsols_forms_of_export(text, tmp_path):
    (path := tmp_path / "a.txt").write_text(f"% Model: a.mph\n% Dimension: 2\n% Nodes: 4\n{text}")
    run = cf.Snapshots.open(path, "T")
    assert (run.points.tolist(), run.values.ravel().tolist()) == (SQUARE.tolist(), [1, 2, 3, 4])
    assert run.parameters == ({"h": 2} if "h=2" in text else None)


def test_one_run_of_a_sweep_says_so(tmp_path):
    head = "% Dimension,1\n% x,p (Pa) @ f=1,p (Pa) @ f=2\n"
    (path := tmp_path / "a.csv").write_text(f"{head}0,1+2i,3\n1,4,5-6i\n")
    with pytest.warns(UserWarning, match="holds 2 runs"):
        assert cf.Snapshots.read(path).values.tolist() == [[[1, 2], [4, 0]]]
    assert cf.Snapshots.read(path, part=1).values.tolist() == [[[3, 0], [5, -6]]]


def test_nek5000s_field_files(tmp_path):
    x, y = np.meshgrid([0, 0.5, 1], [0, 0.5, 1])
    for step in (1, 2, 3):
        held, arrays = ("XUP", [x, y]) if step == 1 else ("UP", [])
        head = f"#std 4  3  3  1 {1:10} {1:10} {step / 4:20.13E} {step:9} {0:6} {1:6} {held}".ljust(
            132
        ).encode()
        numbers = np.array([*arrays, x, y, step * x + y], "f4")
        (tmp_path / f"eddy0.f{step:05}").write_bytes(
            head + np.float32(6.54321).tobytes() + np.int32(1).tobytes() + numbers.tobytes()
        )
    for _ in ("without", "with"):
        run = cf.Snapshots.read(tmp_path, "Pressure")
        assert run.times.tolist() == [0.25, 0.5, 0.75]
        np.testing.assert_allclose(
            run.values[..., 0], np.outer([1, 2, 3], run.points[:, 0]) + run.points[:, 1]
        )
        (tmp_path / "eddy.nek5000").write_text(
            "filetemplate: eddy%01d.f%05d\nfirsttimestep: 1\nnumtimesteps: 3\n"
        )


def test_meds_steps_keep_their_times(tmp_path):
    blocks = [("line", [[0, 1]]), ("triangle", [[0, 1, 2], [0, 2, 3]])]
    meshio.write(path := tmp_path / "a.med", meshio.Mesh(SQUARE, blocks, {"RESU____DEPL": SQUARE}))
    with h5py.File(path, "r+") as file:
        steps = file["CHA/RESU____DEPL"]
        steps.copy(*steps, later := "00000000000000000002" * 2)
        steps[later].attrs["PDT"] = 0.123456789
        steps[later]["NOE/MED_NO_PROFILE_INTERNAL/CO"][:] *= 2
    run = cf.Snapshots.read(path)
    assert run.times.tolist() == [0, 0.123456789]
    np.testing.assert_array_equal(run.values, [SQUARE, 2 * SQUARE])


@pytest.mark.parametrize(
    ("name", "advice"), [("a.mph", "Export > Data"), ("a.plt", "ASCII"), ("a.sim", "EnSight")]
)
def test_a_format_that_is_not_read_is_named_with_its_export(name, advice, tmp_path):
    (tmp_path / name).write_bytes(b"binary")
    with pytest.raises(FormatError, match=advice):
        cf.Snapshots.read(tmp_path / name)


def test_several_fields_and_inputs_are_saved(tmp_path):
    values = {"velocity": np.arange(16.0).reshape(2, 4, 2), "pressure": np.ones((2, 3, 1))}
    points = {"velocity": SQUARE, "pressure": SQUARE[:3]}
    cf.Snapshots(points, values, [0, 1], parameters={"a": 1}, inputs={"b/c": [2]}).save(
        tmp_path / "run.h5"
    )
    run = cf.Snapshots.read(tmp_path / "run.h5")
    np.testing.assert_equal(
        (run.points, run.values, run.inputs, run.parameters),
        (points, values, {"b/c": [2]}, {"a": 1}),
    )
    assert cf.Snapshots.read(tmp_path / "run.h5", "pressure").values.shape == (2, 3, 1)
