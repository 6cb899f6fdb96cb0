"""Files that use what their formats' documents allow."""

import bz2
import json
import zlib

import crom_fast as cf
import h5py
import meshio
import numpy as np
import pytest
import scipy.io
import trimesh
import xarray
from crom_fast.io.surface_file import read_surface
from solver_files import (
    HEAT,
    ON_TXY,
    POINTS,
    TIMES,
    X,
    Y,
    assert_is_heat,
    heat,
    named,
    save,
    save_exodus,
    strip,
)
from vtkmodules.vtkCommonDataModel import vtkImageData

NODES, GRID = ("time", "node"), {"time": TIMES, "x": X, "y": Y}
EAST, NORTH = {"units": "degree_E"}, {"units": "degreesN"}


def test_matlab_tells_t_from_capital_t(tmp_path):
    for name, more in (("T", {}), ("u", {"T": 1.0}), ("u", {"T": np.arange(9.0)})):
        scipy.io.savemat(tmp_path / "a.mat", {"t": TIMES, "x": X, "y": Y, name: ON_TXY, **more})
        assert_is_heat(cf.Snapshots.read(tmp_path / "a.mat"))
    scipy.io.savemat(tmp_path / "b.mat", {"t": [-1, *TIMES, 5], "points": POINTS, "u": HEAT})
    with pytest.raises(cf.CromError, match="times="):
        cf.Snapshots.read(tmp_path / "b.mat")
    assert_is_heat(cf.Snapshots.read(tmp_path / "b.mat", times=TIMES))


def test_pdebench_puts_y_first_for_two_species(tmp_path):
    points = np.array([(x, y) for y in X + 9 for x in X])
    frames = np.array([heat(points, time) for time in TIMES]).reshape(3, 4, 4, 1)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(
            {"0/grid/t": TIMES, "0/grid/x": X, "0/grid/y": X + 9, "0/data": frames * [1, 2]}
        )
    assert_is_heat(cf.Snapshots.read(tmp_path / "a.h5"), points)


def netcdf(tmp_path, variables, field="T"):
    data = xarray.Dataset(variables)
    unfilled = {name: {"_FillValue": None} for name in data.variables}
    data.to_netcdf(tmp_path / "a.nc", engine="h5netcdf", encoding=unfilled)
    return cf.Snapshots.read(tmp_path / "a.nc", field)


@pytest.mark.parametrize(
    "variables",
    [
        {
            "lon": ("node", POINTS[:, 0] + 1),
            "a": ("node", POINTS[:, 0], EAST),
            "b": ("node", POINTS[:, 1], NORTH),
            "T": (NODES, HEAT, {"coordinates": "a b"}),
        },
        {
            "x": ("node", POINTS[:, 0]),
            "y": ("node", POINTS[:, 1]),
            "z": (NODES, HEAT),
            "T": (NODES, HEAT, {"coordinates": "x y"}),
        },
        {
            "lon": (NODES, [POINTS[:, 0]] * 3),
            "lat": (NODES, [POINTS[:, 1]] * 3),
            "T": (NODES, HEAT),
        },
        GRID | {"depth": (("x", "y"), ON_TXY[0]), "T": (("time", "x", "y"), ON_TXY)},
        {"x": X, "p": ("p", np.int16(Y), {"units": "mbar"}), "T": (("time", "x", "p"), ON_TXY)},
    ],
)
def test_netcdf_finds_the_coordinates_that_cf_names(tmp_path, variables):
    assert_is_heat(netcdf(tmp_path, {"time": TIMES} | variables))


def test_netcdf_refuses_points_that_move(tmp_path):
    with pytest.raises(cf.CromError, match="its points move"):
        netcdf(tmp_path, {"time": TIMES, "lon": (NODES, HEAT), "T": (NODES, HEAT)})


@pytest.mark.parametrize(
    ("mark", "said"),
    [(-32767, {}), (-5, {"valid_min": np.int16(0)}), (999, {"valid_range": np.int16([0, 500])})],
)
def test_netcdf_leaves_out_what_is_missing_and_says_so(tmp_path, mark, said):
    packed = np.int16(2 * ON_TXY)
    packed[:, 0, 0] = mark
    with pytest.warns(UserWarning, match="no values at 1 of 8 points"):
        run = netcdf(
            tmp_path, GRID | {"T": (("time", "x", "y"), packed, said | {"scale_factor": 0.5})}
        )
    assert_is_heat(run, POINTS[1:])


@pytest.mark.parametrize(
    "names", [("ux", "uy", "u"), ("p", "v_r", "v_z"), ("s_xx", "s_xy", "s_yy")]
)
def test_exodus_keeps_its_own_names(tmp_path, names):
    with scipy.io.netcdf_file(path := save_exodus(tmp_path / "a.e"), "a") as file:
        file.variables["name_nod_var"][:] = np.array(names, "S33").view("S1").reshape(-1, 33)
    for factor, name in enumerate(names, 1):
        np.testing.assert_array_equal(cf.Snapshots.read(path, name).values[..., 0], factor * HEAT)
    assert_is_heat(cf.Snapshots.read(path, names[0], part="air"), POINTS[4:])


def test_exodus_after_a_restart(tmp_path):
    with scipy.io.netcdf_file(path := save_exodus(tmp_path / "a.e"), "a") as file:
        file.variables["time_whole"][:] = [0, 1, 1]
    with pytest.warns(UserWarning, match="restart"):
        assert_is_heat(cf.Snapshots.read(path, "T"), times=[0, 1], written=[0, 1])


def test_vtk_leaves_out_hidden_points_and_unknown_notes(tmp_path):
    grid = strip(0)
    grid.GetPointData().AddArray(named(np.uint8(2 * (POINTS[:, 0] == 8)), "vtkGhostType"))
    save(grid, tmp_path / "a.vtu")
    note = b'<InformationKey name="N" location="other">1</InformationKey></DataArray>'
    (tmp_path / "a.vtu").write_bytes(
        (tmp_path / "a.vtu").read_bytes().replace(b"</DataArray>", note, 1)
    )
    with pytest.warns(UserWarning, match="2 points are marked as hidden"):
        assert_is_heat(cf.Snapshots.read(tmp_path / "a.vtu"), POINTS[:6], [0])


def test_ghost_cells_of_an_image_in_pieces_cover_no_real_ones(tmp_path):
    centres, pieces = np.c_[np.arange(6) + 0.5, np.full(6, 0.5)], ""
    for first, ghost in ((0, 3), (2, 0)):
        image, is_ghost = vtkImageData(), np.arange(4) == ghost
        image.SetExtent(first, first + 4, 0, 1, 0, 0)
        image.GetCellData().AddArray(named(~is_ghost * heat(centres[first : first + 4], 0), "T"))
        image.GetCellData().AddArray(named(np.uint8(is_ghost), "vtkGhostType"))
        save(image, tmp_path / f"part{first}.vti")
        pieces += f'<Piece Extent="{first} {first + 4} 0 1 0 0" Source="part{first}.vti"/>'
    arrays = '<PDataArray type="Float64" Name="T"/><PDataArray type="UInt8" Name="vtkGhostType"/>'
    (tmp_path / "a.pvti").write_text(
        f'<VTKFile type="PImageData"><PImageData WholeExtent="0 6 0 1 0 0" GhostLevel="1">'
        f"<PCellData>{arrays}</PCellData>{pieces}</PImageData></VTKFile>"
    )
    assert_is_heat(cf.Snapshots.read(tmp_path / "a.pvti"), centres, [0])


def xdmf(tmp_path, item):
    places = " ".join(map(str, POINTS.ravel()))
    (tmp_path / "a.xmf").write_text(
        '<Xdmf><Domain><Grid><Topology TopologyType="Polyvertex" NumberOfElements="8"/>'
        f'<Geometry GeometryType="XY"><DataItem Dimensions="8 2">{places}</DataItem></Geometry>'
        f'<Attribute Name="T">{item}</Attribute></Grid></Domain></Xdmf>'
    )
    return cf.Snapshots.read(tmp_path / "a.xmf")


def test_xdmf_functions(tmp_path):
    def function(text, *items):
        inside = (
            f'<DataItem Dimensions="{len(i)}">{" ".join(map(str, i))}</DataItem>' for i in items
        )
        settings = f'ItemType="Function" Function="{text}" Dimensions="8"'
        return xdmf(tmp_path, f"<DataItem {settings}>{''.join(inside)}</DataItem>")

    assert_is_heat(function("$1 + 10 * $0", POINTS[:, 1], POINTS[:, 0]), times=[0])
    assert_is_heat(function("JOIN($1 ; -$0)", -HEAT[0, 3:], HEAT[0, :3]), times=[0])
    assert_is_heat(function("JOIN($1, $0)", HEAT[0, 1::2], HEAT[0, ::2]), times=[0])
    with pytest.raises(cf.CromError, match="more than JOIN and arithmetic"):
        function("SQRT($0)", HEAT[0])


@pytest.mark.parametrize(("name", "library"), [("Zlib", zlib), ("BZip2", bz2)])
def test_xdmf_compressed(tmp_path, name, library):
    (tmp_path / "T").write_bytes(library.compress(HEAT[0].astype(">f8").tobytes()))
    settings = f'Format="Binary" Precision="8" Endian="Big" Compression="{name}"'
    assert_is_heat(xdmf(tmp_path, f'<DataItem Dimensions="8" {settings}>T</DataItem>'), times=[0])


def test_obj_counts_back_from_each_face(tmp_path):
    (tmp_path / "a.obj").write_text(
        "".join(f"v 0 0 {z}\nv 1 0 {z}\nv 0 1 {z}\nf -3//1 -2//1 -1//1\n" for z in (0, 5))
    )
    vertices, faces = read_surface(tmp_path / "a.obj")
    assert vertices[faces][..., 2].tolist() == [[0] * 3, [5] * 3]


def test_binary_ply_with_two_kinds_of_face(tmp_path):
    cells = [("triangle", np.int32([[0, 2, 1], [2, 3, 1]])), ("quad", np.int32([[2, 4, 5, 3]]))]
    meshio.write_points_cells(tmp_path / "a.ply", np.pad(POINTS[:6], ((0, 0), (0, 1))), cells)
    assert trimesh.Trimesh(*read_surface(tmp_path / "a.ply")).area == pytest.approx(6)


@pytest.mark.parametrize(
    ("change", "word"), [({"normalized": True}, "quantised"), ({"sparse": {}}, "sparse")]
)
def test_gltf_that_would_be_misread_is_refused(tmp_path, change, word):
    document = json.loads(
        trimesh.exchange.gltf.export_gltf(trimesh.creation.box().scene(), embed_buffers=True)[
            "model.gltf"
        ]
    )
    document["accessors"] = [accessor | change for accessor in document["accessors"]]
    (tmp_path / "a.gltf").write_text(json.dumps(document))
    with pytest.raises(cf.CromError, match=word):
        read_surface(tmp_path / "a.gltf")


def test_nastran_joins_a_continuation_by_its_mark_and_refuses_replication(tmp_path):
    lines = ["GRID*,1,,0.,0.,*A", "GRID*,2,,0.,0.,*B", "GRID,3,,1.,0.,0.", "GRID,4,,0.,1.,0."]
    lines += ["*B,6.", "CTETRA,1,1,1,3,4,2", "*A,-3."]
    (tmp_path / "a.bdf").write_text("\n".join(lines))
    assert cf.TetMesh.read(tmp_path / "a.bdf").points[:, 2].tolist() == [-3, 6, 0, 0]
    (tmp_path / "a.bdf").write_text("\n".join([*lines, "GRID,*(1),,=,*(1.),="]))
    with pytest.raises(cf.CromError, match="replication"):
        cf.TetMesh.read(tmp_path / "a.bdf")
