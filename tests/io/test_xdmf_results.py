"""Runs in XDMF."""

import crom_fast as cf
import h5py
import numpy as np
import pytest
from solver_files import CENTRES, POINTS, QUADS, TIMES, assert_is_heat, heat


def item(array):
    array = np.asarray(array)
    shape, numbers = (" ".join(map(str, own)) for own in (array.shape, array.ravel()))
    return f'<DataItem Dimensions="{shape}">{numbers}</DataItem>'


def mesh(points=POINTS, cells=QUADS, kind="Quadrilateral"):
    topology = f'<Topology TopologyType="{kind}">{item(cells)}</Topology>'
    return f'{topology}<Geometry GeometryType="XY">{item(points)}</Geometry>'


def field(data, center="Node", name="T"):
    return f'<Attribute Name="{name}" Center="{center}">{data}</Attribute>'


def series(frame):
    grids = "".join(f'<Grid><Time Value="{time}"/>{frame(time)}</Grid>' for time in TIMES)
    return f'<Grid GridType="Collection" CollectionType="Temporal">{grids}</Grid>'


def saved(path, *grids):
    path.parent.mkdir(exist_ok=True)
    opening = '<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>'
    path.write_text(f"{opening}{''.join(grids)}</Domain></Xdmf>")
    return path


def test_a_field_lies_on_the_mesh_that_it_includes(tmp_path):
    meshes = [f'<Grid Name="{name}">{mesh(POINTS + 9 * n)}</Grid>' for n, name in enumerate("ab")]
    include = "<xi:include xpointer=\"xpointer(//Grid[@Name='b']/*)\"/>"
    frames = series(lambda time: include + field(item(heat(POINTS + 9, time))))
    assert_is_heat(cf.Snapshots.read(saved(tmp_path / "a.xdmf", *meshes, frames)), POINTS + 9)
    with pytest.raises(cf.CromError, match="2 to choose from"):
        cf.Snapshots.read(saved(tmp_path / "a.xdmf", *meshes, frames.replace(include, "")))


def test_included_files_find_their_own_arrays(tmp_path):
    includes = ""
    for step, time in enumerate(TIMES):
        data = field('<DataItem Format="HDF" Dimensions="8">u.h5:/T</DataItem>')
        saved(
            tmp_path / f"s {step}" / "u.xmf", f'<Grid><Time Value="{time}"/>{mesh()}{data}</Grid>'
        )
        with h5py.File(tmp_path / f"s {step}" / "u.h5", "w") as file:
            file["T"] = heat(POINTS, time)
        includes += f'<xi:include href="s%20{step}/u.xmf" xpointer="xpointer(//Grid)"/>'
    path = saved(tmp_path / "a.xmf", f'<Grid CollectionType="Temporal">{includes}</Grid>')
    assert_is_heat(cf.Snapshots.read(path))
    (tmp_path / "s 2" / "u.xmf").unlink()
    with pytest.raises(FileNotFoundError, match="included file"):
        cf.Snapshots.read(path)


def test_parts_of_mixed_cells(tmp_path):
    def frame(time):
        parts = [
            (POINTS[:6], [5, *QUADS[0], 3, 4, *QUADS[1]], CENTRES[:2]),
            (POINTS[4:], [5, *QUADS[0]], CENTRES[2:]),
        ]
        return "".join(
            f"<Grid>{mesh(points, cells, 'Mixed')}{field(item(heat(centres, time)), 'Cell')}</Grid>"
            for points, cells, centres in parts
        )

    run = cf.Snapshots.read(saved(tmp_path / "a.xdmf", series(frame)))
    assert_is_heat(run, CENTRES)
    np.testing.assert_allclose(run.domain.weights, [2, 4, 8])


def test_a_slab_of_a_raw_file_on_a_rectilinear_grid(tmp_path):
    points = POINTS.reshape(4, 2, 2).swapaxes(0, 1).reshape(-1, 2)
    np.array([heat(points, time) for time in TIMES], ">f8").tofile(tmp_path / "u.raw")
    whole = (
        '<DataItem Format="Binary" Endian="Big" Precision="8" Dimensions="3 2 4">u.raw</DataItem>'
    )
    grid = '<Topology TopologyType="2DRectMesh" Dimensions="2 4"/>'
    grid += f'<Geometry GeometryType="VXVY">{item([1, 2, 4, 8])}{item([1, 3])}</Geometry>'

    def frame(time):
        cut = item([[TIMES.index(time), 0, 0], [1, 1, 1], [1, 2, 4]])
        return grid + field(f'<DataItem ItemType="HyperSlab">{cut}{whole}</DataItem>')

    run = cf.Snapshots.read(saved(tmp_path / "a.xdmf", series(frame)))
    assert_is_heat(run)
    assert run.domain.weights.sum() == pytest.approx(14)


def test_a_checkpoint_of_quadratic_elements(tmp_path):
    triangles = np.sort(QUADS[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3))
    unknowns = np.hstack([7 - triangles, np.full((6, 3), 8)])[::-1]

    def frame(time):
        arrays = (
            unknowns.ravel(),
            [*heat(POINTS, time)[::-1], -1],
            6 * np.arange(7),
            np.arange(6)[::-1],
        )
        element = 'ElementFamily="CG" ElementDegree="2" ElementCell="triangle"'
        function = f'<Attribute Name="T" ItemType="FiniteElementFunction" {element}>'
        items = "".join(map(item, arrays))
        return f"{mesh(cells=triangles, kind='Triangle')}{function}{items}</Attribute>"

    path = saved(tmp_path / "a.xdmf", series(frame))
    assert_is_heat(cf.Snapshots.read(path))
    path.write_text(path.read_text().replace('"CG"', '"RT"'))
    with pytest.raises(cf.CromError, match="family RT"):
        cf.Snapshots.read(path)


def test_a_field_that_is_missing_from_a_frame(tmp_path):
    frames = series(lambda time: mesh() + field(item(heat(POINTS, time)), name="Tp"[time == 0.25]))
    with pytest.raises(cf.CromError, match=r"0\.25.*'T' is missing"):
        cf.Snapshots.read(saved(tmp_path / "a.xdmf", frames), "T")


def test_a_file_for_each_frame_with_slabs_as_opengeosys_writes_them(tmp_path):
    with h5py.File(tmp_path / "u.h5", "w") as file:
        file["T"] = [heat(POINTS, time) for time in TIMES]
    for step, time in enumerate(TIMES):
        slab = f'<DataItem Format="HDF" Dimensions="8">u.h5:T|{step} 0:1 1:1 8:3 8</DataItem>'
        saved(
            tmp_path / f"u{step}.xmf", f'<Grid><Time Value="{time}"/>{mesh()}{field(slab)}</Grid>'
        )
    for path in (tmp_path, tmp_path / "u1.xmf"):
        assert_is_heat(cf.Snapshots.read(path))
