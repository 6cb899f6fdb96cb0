"""Small results as solvers write them, by the formats' own writers where there are any."""

import meshio
import numpy as np
import scipy.io
from vtkmodules import vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid

# A strip of three quadrilaterals, whose areas are 2, 4 and 8.
POINTS = np.array([(x, y) for x in (1.0, 2, 4, 8) for y in (1.0, 3)])
QUADS = np.array([(0, 2, 3, 1), (2, 4, 5, 3), (4, 6, 7, 5)])
CENTRES = np.array([(1.5, 2), (3, 2), (6, 2)])
TIMES = [0.0, 0.25, 1.0]


def heat(points, time):
    return 100 * time + points[:, 0] + 10 * points[:, 1]


def assert_is_heat(run, points=POINTS, times=TIMES, written=None):
    """On these points in any order. `written` are the times that its values were made for."""
    np.testing.assert_allclose(run.times, times)
    np.testing.assert_allclose(np.unique(run.points, axis=0), np.unique(points, axis=0), atol=1e-6)
    expected = [heat(run.points, time) for time in (times if written is None else written)]
    np.testing.assert_allclose(run.values[..., 0], expected, rtol=1e-6)


def named(values, name):
    array = numpy_to_vtk(np.ascontiguousarray(values), deep=True)
    array.SetName(name)
    return array


def strip(time, cells=slice(None), on="points", name="T", stamp=None):
    used, corners = np.unique(QUADS[cells], return_inverse=True)
    grid, points = vtkUnstructuredGrid(), vtkPoints()
    points.SetData(named(np.pad(POINTS[used], ((0, 0), (0, 1))), "Points"))
    grid.SetPoints(points)
    for quad in corners.reshape(-1, 4).tolist():
        grid.InsertNextCell(9, 4, quad)
    if "points" in on:
        grid.GetPointData().AddArray(named(heat(POINTS[used], time), name))
    if "cells" in on:
        grid.GetCellData().AddArray(named(heat(CENTRES[cells], time), name))
    if stamp is not None:
        grid.GetFieldData().AddArray(named([stamp], "TimeValue"))
    return grid


def save(data, path):
    path.parent.mkdir(parents=True, exist_ok=True)
    many = path.suffix == ".vtm"
    writer = vtkIOXML.vtkXMLMultiBlockDataWriter() if many else vtkIOXML.vtkXMLDataSetWriter()
    writer.SetInputData(data)
    writer.SetFileName(str(path))
    writer.Write()
    return path


def save_index(path, rows):
    """Each row is a time, a part and a file's name."""
    sets = "".join(f'<DataSet timestep="{t}" part="{p}" file="{name}"/>' for t, p, name in rows)
    path.write_text(f'<VTKFile type="Collection"><Collection>{sets}</Collection></VTKFile>')
    return path


def plate(size=9):
    x, y = np.meshgrid(np.linspace(0, 2, size) ** 1.5, np.linspace(0, 1, size), indexing="ij")
    first = np.arange(size * size).reshape(size, size)[:-1, :-1].reshape(-1, 1)
    return np.column_stack([x.ravel(), y.ravel(), 0 * x.ravel()]), first + np.array(
        [0, size, size + 1, 1]
    )


def cooling(points, time, nu, power):
    waves = (np.exp(-k * k * nu * time) * np.sin(k * points[:, 0]) for k in (1, 2))
    return 300 + power * sum(waves) * (1 + points[:, 1])


def save_cooling(folder, nu, power, on_cells=False, name="T"):
    (points, quads), times = plate(), np.linspace(0, 1, 6)
    folder.mkdir(parents=True)
    for step, time in enumerate(times):
        values = cooling(points[quads].mean(axis=1) if on_cells else points, time, nu, power)
        data = {"cell_data": {name: [values]}} if on_cells else {"point_data": {name: values}}
        meshio.Mesh(points, [("quad", quads)], **data).write(folder / f"out_{step}.vtu")
    save_index(folder / "out.pvd", [(t, 0, f"out_{n}.vtu") for n, t in enumerate(times)])


X, Y = np.array([1.0, 2, 4, 8]), np.array([1.0, 3])
HEAT = np.array([heat(POINTS, time) for time in TIMES])
ON_TXY = HEAT.reshape(3, 4, 2)


def save_exodus(path):
    """In two blocks, with a displacement that must not move the points."""

    def words(*names):
        return np.array(names, "S33").view("S1").reshape(-1, 33)

    on_cells = np.array([heat(CENTRES, time) for time in TIMES])
    arrays = {
        "time_whole": ("time_step", TIMES),
        "coordx": ("num_nodes", POINTS[:, 0]),
        "coordy": ("num_nodes", POINTS[:, 1]),
        "eb_status": ("num_el_blk", np.int32([1, 1])),
        "eb_prop1": ("num_el_blk", np.int32([10, 20])),
        "eb_names": ("num_el_blk len_name", words("steel", "air")),
        "name_nod_var": ("num_nod_var len_name", words("T", "disp_x", "disp_y")),
        "name_elem_var": ("num_elem_var len_name", words("q")),
    }
    arrays |= {f"vals_nod_var{k}": ("time_step num_nodes", k * HEAT) for k in (1, 2, 3)}
    for k, cells in ((1, slice(2)), (2, slice(2, 3))):
        arrays[f"connect{k}"] = f"num_el_in_blk{k} num_nod_per_el{k}", np.int32(QUADS[cells] + 1)
        arrays[f"vals_elem_var1eb{k}"] = f"time_step num_el_in_blk{k}", on_cells[:, cells]
    with scipy.io.netcdf_file(path, "w", version=2) as file:
        file.version = file.api_version = np.float32(8)
        file.floating_point_word_size, file.file_size, file.title = (
            np.int32(8),
            np.int32(1),
            "strip",
        )
        for name, size in {"time_step": None, "num_dim": 2, "num_elem": 3}.items():
            file.createDimension(name, size)
        for name, (axes, given) in arrays.items():
            values = np.asarray(given)
            for axis, size in zip(axes.split(), values.shape, strict=True):
                if axis not in file.dimensions:
                    file.createDimension(axis, size)
            variable = file.createVariable(name, values.dtype, axes.split())
            variable[:] = values
            variable.elem_type = "QUAD4"
    return path
