"""Runs in VTK's formats: their times, parts and cells."""

import json
import warnings

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.io.numbering import series_in
from solver_files import (
    CENTRES,
    POINTS,
    TIMES,
    assert_is_heat,
    heat,
    named,
    save,
    save_index,
    strip,
)
from vtkmodules.vtkCommonDataModel import vtkImageData, vtkMultiBlockDataSet, vtkPolyData

LEFT, RIGHT = slice(2), slice(2, None)


@pytest.mark.parametrize(
    ("pattern", "numbers", "times"),
    [
        ("u_{}", [8, 9, 10], None),
        ("u_{}", [0, 0.5, 1, 1.25], None),
        ("u_{}", [0.0, 0.05, 0.1], None),
        ("u_{}", [1e-05, 0.0001, 0.001], None),
        ("u{:.1f}", [0.8, 0.9, 1.0, 1.1], None),
        ("u_t{:.2f}", [1.25, 1.5], None),
        ("wing3.{}", range(12), None),
        ("solution-{:04}.0", [0, 5, 10], None),
        ("Re100_step{}_v2", [3, 20], None),
        ("u_{0[0]}_{0[1]}", [(0, 0.0), (1, 0.3), (2, 1.5)], [0, 0.3, 1.5]),
        ("u_t{0[1]}_{0[0]}", [(0, 0), (1, 30), (2, 150)], [0, 30, 150]),
        ("{}/slice", [0.5, 2, 10], None),
    ],
)
def test_names_give_the_order_and_the_times(tmp_path, pattern, numbers, times):
    files = [tmp_path / f"{pattern.format(number)}.vtu" for number in numbers]
    (series,) = series_in(files[::-1])
    assert series.files == files
    assert [entry.time for entry in series.entries] == list(times or numbers)
    assert not series.doubt


@pytest.mark.parametrize("pattern", ["run{}_{}", "nu0.{}5_{}", "case{}.{}", "mesh_{}_{}"])
def test_another_number_means_another_run(tmp_path, pattern):
    runs = [[tmp_path / f"{pattern.format(run, n)}.vtu" for n in range(3)] for run in (1, 2)]
    assert [own.files for own in series_in(runs[0] + runs[1])] == runs


def test_unclear_times_are_asked_for(tmp_path):
    for time, name in zip(TIMES, ("1.25", "1.50", "1.75"), strict=True):
        save(strip(time), tmp_path / f"u_{name}.vtu")
    with pytest.raises(cf.CromError, match=r"1\.25 in a name may be a time.*times="):
        cf.Snapshots.read(tmp_path)
    assert_is_heat(cf.Snapshots.read(tmp_path, times=TIMES))
    assert_is_heat(cf.Snapshots.read(tmp_path, times=2), times=[0, 2, 4], written=TIMES)
    backwards = cf.Snapshots.read(sorted(tmp_path.iterdir())[::-1], times=TIMES)
    assert_is_heat(backwards, written=TIMES[::-1])


def test_times_within_the_files(tmp_path):
    for step, time in enumerate(TIMES):
        save(strip(time, stamp=time), tmp_path / f"u{step}.vtu")
    assert_is_heat(cf.Snapshots.read(tmp_path))
    save(strip(2), tmp_path / "u3.vtu")
    with pytest.raises(cf.CromError, match="only 3 of the 4 frames"):
        cf.Snapshots.read(tmp_path)


@pytest.mark.parametrize("kind", ["pvd", "vtu.series"])
def test_an_index_is_found_from_any_of_its_frames(tmp_path, kind):
    files = [save(strip(time), tmp_path / "frames" / f"u{n}.vtu") for n, time in enumerate(TIMES)]
    rows = [(time, 0, f"frames/u{n}.vtu") for n, time in enumerate(TIMES)]
    index = save_index(tmp_path / f"u.{kind}", rows)
    if kind != "pvd":
        index.write_text(json.dumps({"files": [{"name": n, "time": t} for t, _, n in rows]}))
    for path in (tmp_path, index, files[1], files[0].parent, files[0].with_name("*.vtu"), files):
        assert_is_heat(cf.Snapshots.read(path))
    assert_is_heat(cf.Snapshots.read(files[1:]), times=TIMES[1:])
    later = save(strip(2), tmp_path / "frames" / "u3.vtu")
    with pytest.raises(cf.CromError, match="only some of its frames"):
        cf.Snapshots.read(later)
    index.write_text(index.read_text()[:-12])
    with pytest.raises(cf.CromError, match=f"u.{kind}"):
        cf.Snapshots.read(files[0])


def test_a_restart_replaces_what_it_repeats(tmp_path):
    listed = [0, 0.25, 0.5, 0.25, 1]
    for step, time in enumerate([0, -1, -1, 0.25, 1]):
        save(strip(time), tmp_path / f"u{step}.vtu")
    save_index(tmp_path / "u.pvd", [(time, 0, f"u{n}.vtu") for n, time in enumerate(listed)])
    for stream in (False, True):
        with pytest.warns(UserWarning, match="0.25 more than once"):
            assert_is_heat(cf.Snapshots.read(tmp_path, stream=stream))


def test_a_series_for_each_field(tmp_path):
    for name, shift in (("p", 7), ("T", 0)):
        for step, time in enumerate(TIMES):
            save(strip(time + shift, name=name), tmp_path / f"{name}{step}.vtu")
        save_index(
            tmp_path / f"{name}.pvd", [(t, 0, f"{name}{n}.vtu") for n, t in enumerate(TIMES)]
        )
    assert_is_heat(cf.Snapshots.read(tmp_path, "T"))
    with pytest.raises(cf.CromError, match=r"there are 2: .*T\.pvd.*p\.pvd.*field="):
        cf.Snapshots.read(tmp_path)


def save_parts(folder, pattern):
    for step, time in enumerate(TIMES):
        for part, cells in enumerate((LEFT, RIGHT)):
            grid = strip(time, cells, "points and cells", stamp=time)
            yield time, part, save(grid, folder / pattern.format(step=step, part=part)).name


@pytest.mark.parametrize("pattern", ["u_proc{part}_{step}.vtu", "u-{step:03}.{part}.vtu"])
def test_parts_by_their_names(tmp_path, pattern):
    rows = list(save_parts(tmp_path, pattern))
    assert_is_heat(cf.Snapshots.read(tmp_path / rows[0][2]))
    assert_is_heat(cf.Snapshots.read(tmp_path, on="cells"), CENTRES)
    (tmp_path / rows[-1][2]).unlink()
    with pytest.raises(cf.CromError, match="in 1 and 2 parts"):
        cf.Snapshots.read(tmp_path)


def test_parts_that_only_the_user_or_an_index_knows_of(tmp_path):
    rows = list(save_parts(tmp_path, "u_{part}_{step}.vtu"))
    with pytest.raises(cf.CromError, match="part='all'"):
        cf.Snapshots.read(tmp_path)
    assert_is_heat(cf.Snapshots.read(tmp_path, part="all"))
    save_index(tmp_path / "u.pvd", rows)
    assert_is_heat(cf.Snapshots.read(tmp_path / "u_0_0.vtu"))
    assert_is_heat(cf.Snapshots.read(tmp_path, part=1), POINTS[4:])


def test_parallel_pieces_lose_their_ghosts(tmp_path):
    for step, time in enumerate(TIMES):
        for part, ghosts in enumerate(([0, 0, 1], [1, 1, 0])):
            grid = strip(time, on="cells", stamp=time)
            grid.GetCellData().AddArray(named(np.uint8(ghosts), "vtkGhostType"))
            save(grid, tmp_path / f"Cycle{step}" / f"proc{part}.vtu")
        (tmp_path / f"Cycle{step}" / "data.pvtu").write_text(
            '<VTKFile type="PUnstructuredGrid" version="2.2"><PUnstructuredGrid GhostLevel="1">'
            '<PPoints><PDataArray type="Float64" NumberOfComponents="3"/></PPoints><PCellData>'
            '<PDataArray type="Float64" Name="T"/><PDataArray type="UInt8" Name="vtkGhostType"/>'
            '</PCellData><Piece Source="proc0.vtu"/><Piece Source="proc1.vtu"/>'
            "</PUnstructuredGrid></VTKFile>"
        )
    save_index(tmp_path / "u.pvd", [(t, 0, f"Cycle{n}/data.pvtu") for n, t in enumerate(TIMES)])
    for path in (tmp_path, tmp_path / "Cycle1" / "proc1.vtu"):
        run = cf.Snapshots.read(path)
        assert_is_heat(run, CENTRES)
        np.testing.assert_allclose(run.domain.weights, [2, 4, 8])
    (tmp_path / "Cycle2" / "proc1.vtu").unlink()
    with pytest.raises(FileNotFoundError, match=r"proc1\.vtu"):
        cf.Snapshots.read(tmp_path)


def test_blocks_are_joined_without_the_boundary(tmp_path):
    for step, time in enumerate(TIMES):
        wall, blocks = vtkPolyData(), vtkMultiBlockDataSet()
        wall.SetPoints(strip(time).GetPoints())
        wall.AllocateEstimate(1, 2)
        wall.InsertNextCell(3, 2, [0, 1])
        wall.GetCellData().AddArray(named([-5.0], "T"))
        parts = {
            "steel": strip(time, LEFT, "cells"),
            "air": strip(time, RIGHT, "cells"),
            "wall": wall,
        }
        for number, (name, part) in enumerate(parts.items()):
            blocks.SetBlock(number, part)
            blocks.GetMetaData(number).Set(blocks.NAME(), name)
        blocks.GetFieldData().AddArray(named([time], "TimeValue"))
        save(blocks, tmp_path / f"case_{step}.vtm")
    assert_is_heat(cf.Snapshots.read(tmp_path), CENTRES)
    assert_is_heat(cf.Snapshots.read(tmp_path, part="steel"), CENTRES[LEFT])
    with pytest.raises(cf.CromError, match="only: 'steel', 'air', 'wall'"):
        cf.Snapshots.read(tmp_path, part="water")


def test_a_turned_image(tmp_path):
    image = vtkImageData()
    image.SetExtent(1, 3, 0, 1, 0, 0)
    image.SetOrigin(5, 6, 0)
    image.SetSpacing(0.5, 2, 1)
    image.SetDirectionMatrix(0, -1, 0, 1, 0, 0, 0, 0, 1)
    points = np.array([(5 - 2 * j, 6 + 0.5 * i) for j in (0, 1) for i in (1, 2, 3)])
    image.GetPointData().AddArray(named(heat(points, 0), "T"))
    assert_is_heat(cf.Snapshots.read(save(image, tmp_path / "u.vti")), points, [0])


def test_a_field_that_is_missing_from_a_frame(tmp_path):
    for step, name in enumerate("TpT"):
        save(strip(0, name=name), tmp_path / f"u{step}.vtu")
    with pytest.raises(cf.CromError, match=r"u1\.vtu: the field 'T' is missing"):
        cf.Snapshots.read(tmp_path)


def test_a_damaged_frame_is_whole_or_refused(tmp_path):
    content, rng = save(strip(0), tmp_path / "u.vtu").read_bytes(), np.random.default_rng(0)
    for end in rng.integers(1, len(content), 40):
        (tmp_path / "u.vtu").write_bytes(content[:end])
        with warnings.catch_warnings(action="error"):
            try:
                assert_is_heat(cf.Snapshots.read(tmp_path / "u.vtu"), times=[0])
            except cf.CromError as error:
                assert "u.vtu" in str(error)  # noqa: PT017
