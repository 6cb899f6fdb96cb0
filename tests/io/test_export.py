"""Exports, as VTK reads them."""

import crom_fast as cf
import numpy as np
import pytest
from solver_files import POINTS, TIMES, heat, named, save, strip
from vtk_reading import frame_of
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkIdList, vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter


def sizes(grid, name):
    measure = vtkCellSizeFilter()
    measure.SetInputData(grid)
    measure.Update()
    return vtk_to_numpy(measure.GetOutput().GetCellData().GetArray(name))


@pytest.mark.parametrize("suffix", ["xdmf", "pvd"])
@pytest.mark.parametrize("on", ["points", "cells"])
def test_a_field_keeps_its_name_and_cells_through_our_file(tmp_path, suffix, on):
    for step, time in enumerate(TIMES):
        save(strip(time, on=on, name="T (°C)", stamp=time), tmp_path / "in" / f"u{step}.vtu")
    run = cf.Snapshots.read(tmp_path / "in")
    run.save(tmp_path / "run.h5")
    cf.Snapshots.read(tmp_path / "run.h5", "T (°C)").export(tmp_path / f"out.{suffix}")
    grid = frame_of(tmp_path / f"out.{suffix}", 1.0)
    holder = grid.GetPointData() if on == "points" else grid.GetCellData()
    np.testing.assert_allclose(vtk_to_numpy(holder.GetArray("T (°C)")), heat(run.points, 1))
    np.testing.assert_allclose(sizes(grid, "Area"), [2, 4, 8])


@pytest.mark.parametrize("suffix", ["xdmf", "pvd"])
@pytest.mark.parametrize("components", [2, 3, 4, 6, 9])
def test_any_number_of_components(tmp_path, suffix, components):
    values = np.arange(24.0 * components).reshape(3, 8, components)
    cf.Snapshots(POINTS, values, TIMES).export(tmp_path / f"a.{suffix}")
    found = vtk_to_numpy(frame_of(tmp_path / f"a.{suffix}", 0.25).GetPointData().GetArray("u"))
    np.testing.assert_equal(found[:, :components], values[1])
    assert not found[:, components:].any()
    if suffix == "xdmf":
        np.testing.assert_equal(cf.Snapshots.read(tmp_path / "a.xdmf").values, values)


def solids(with_polyhedron):
    """A voxel of volume 1, and on it a pyramid of volume 1/3, with a triangle beside them."""
    grid, points = vtkUnstructuredGrid(), vtkPoints()
    corners = [(x, y, z) for z in (0.0, 1) for y in (0, 1) for x in (0, 1)]
    points.SetData(named([*corners, (0.5, 0.5, 2)], "Points"))
    grid.SetPoints(points)
    grid.InsertNextCell(11, 8, list(range(8)))
    if with_polyhedron:
        faces = [4, 4, 6, 7, 5, 3, 4, 5, 8, 3, 5, 7, 8, 3, 7, 6, 8, 3, 6, 4, 8]
        stream = vtkIdList()
        for number in [5, *faces]:
            stream.InsertNextId(number)
        grid.InsertNextCell(42, stream)
    else:
        grid.InsertNextCell(14, 5, [4, 5, 7, 6, 8])
    grid.InsertNextCell(7, 3, [0, 1, 2])
    grid.GetCellData().AddArray(named([1.0, 2, 3], "p"))
    return grid


@pytest.mark.parametrize(("suffix", "polyhedron"), [("xdmf", False), ("vtu", True)])
def test_mixed_cells(tmp_path, suffix, polyhedron):
    run = cf.Snapshots.read(save(solids(polyhedron), tmp_path / "in.vtu"))
    np.testing.assert_allclose(run.domain.weights[:2], [1, 1 / 3])
    run.export(tmp_path / f"out.{suffix}")
    np.testing.assert_allclose(
        sizes(frame_of(tmp_path / f"out.{suffix}", 0), "Volume"), [1, 1 / 3, 0]
    )
    if polyhedron:
        with pytest.warns(UserWarning, match=r"Export to \.pvd"):
            run.export(tmp_path / "out.xdmf")
