"""Runs in Exodus, NetCDF, MATLAB, bare HDF5 and CSV."""

import crom_fast as cf
import h5py
import numpy as np
import pytest
import scipy.io
import xarray
from solver_files import (
    CENTRES,
    HEAT,
    ON_TXY,
    POINTS,
    TIMES,
    X,
    Y,
    assert_is_heat,
    save_exodus,
)


def test_exodus(tmp_path):
    path = save_exodus(tmp_path / "out.e")
    assert_is_heat(cf.Snapshots.read(tmp_path, "T"))
    assert_is_heat(cf.Snapshots.read(path, "q"), CENTRES)
    assert_is_heat(cf.Snapshots.read(path, "q", part="steel"), CENTRES[:2])
    moved = cf.Snapshots.read(path, "disp")
    np.testing.assert_equal((moved.points, moved.values), (POINTS, HEAT[..., None] * [2, 3]))
    np.testing.assert_equal(cf.Snapshots.read(path, "disp_y").values[..., 0], 3 * HEAT)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(cf.CromError, match="damaged"):
        cf.Snapshots.read(path, "T")


def test_exodus_in_several_files(tmp_path):
    first = save_exodus(tmp_path / "out.e.2.0")
    with pytest.raises(cf.CromError, match="2 files of processes, but holds 1"):
        cf.Snapshots.read(first, "T")
    with scipy.io.netcdf_file(save_exodus(tmp_path / "out.e.2.1"), "a") as file:
        file.variables["coordy"][:] += 2
        file.variables["vals_nod_var1"][:] += 20
    assert_is_heat(cf.Snapshots.read(tmp_path, "T"), np.vstack([POINTS, POINTS + np.array([0, 2])]))
    save_exodus(tmp_path / "refined.e-s002")
    with pytest.warns(UserWarning, match="goes on in refined.e-s002"):
        assert_is_heat(cf.Snapshots.read(save_exodus(tmp_path / "refined.e"), "T"))


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
@pytest.mark.parametrize("order", [("time", "lon", "lat"), ("lat", "time", "lon")])
def test_netcdf_with_land(tmp_path, engine, order):
    data = xarray.DataArray(ON_TXY.copy(), {"time": TIMES, "lon": X, "lat": Y}, name="T")
    data.time.attrs["units"], data[:, 0, 0] = "days since 2000-01-01", np.nan
    packed = {"T": {"_FillValue": -9, "scale_factor": 0.5, "dtype": "int16"}}
    data.transpose(*order).to_netcdf(tmp_path / "a.nc", engine=engine, encoding=packed)
    with pytest.warns(UserWarning, match="left out"):
        assert_is_heat(cf.Snapshots.read(tmp_path / "a.nc"), POINTS[1:])
    data[2, 1, 1] = np.nan
    data.to_netcdf(tmp_path / "b.nc", engine=engine)
    with pytest.raises(cf.CromError, match="at other points"):
        cf.Snapshots.read(tmp_path / "b.nc")


def test_netcdf_on_scattered_points_with_several_runs(tmp_path):
    arrays = {"x": ("node", POINTS[:, 0]), "y": ("node", POINTS[:, 1]), "t": ("step", TIMES)}
    data = xarray.Dataset(arrays | {"T": (("member", "step", "node"), [0 * HEAT, HEAT])})
    data.to_netcdf(tmp_path / "a.nc", engine="h5netcdf")
    with pytest.raises(cf.CromError, match=r"2 runs.*part="):
        cf.Snapshots.read(tmp_path / "a.nc")
    assert_is_heat(cf.Snapshots.read(tmp_path / "a.nc", part=1))


def save_matlab(path, version, **arrays):
    if version == 5:
        scipy.io.savemat(path, arrays)
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            file.update({name: np.atleast_2d(array).T for name, array in arrays.items()})
    return path


@pytest.mark.parametrize("version", [5, 7.3])
@pytest.mark.parametrize(
    "arrays",
    [
        {"x": X, "y": Y, "u": ON_TXY.T},
        {
            "X": POINTS[:, 0].reshape(4, 2),
            "Y": POINTS[:, 1].reshape(4, 2),
            "u": ON_TXY.transpose(1, 2, 0),
        },
        {"x": POINTS[:, 0], "y": POINTS[:, 1], "u": HEAT.T},
        {"nodes": POINTS.T, "u": HEAT},
    ],
)
def test_matlab(tmp_path, version, arrays):
    assert_is_heat(
        cf.Snapshots.read(save_matlab(tmp_path / "a.mat", version, t=TIMES, nu=0.1, **arrays))
    )


def test_axes_of_one_length_are_asked_for(tmp_path):
    u = np.arange(9.0).reshape(3, 3)
    path = save_matlab(tmp_path / "a.mat", 5, x=X[:3], t=TIMES, u=u)
    with pytest.raises(cf.CromError, match=r"may be \('x', 't'\) or \('t', 'x'\).*axes="):
        cf.Snapshots.read(path)
    np.testing.assert_equal(cf.Snapshots.read(path, axes=("x", "t")).values[..., 0], u.T)
    save_matlab(path, 5, r=X[:3], tau=TIMES, u=u)
    run = cf.Snapshots.read(path, axes=("t=tau", "x=r"))
    np.testing.assert_equal((run.values[..., 0], run.times), (u, TIMES))


def test_pdebench(tmp_path):
    with h5py.File(tmp_path / "a.hdf5", "w") as file:
        file.update({"x-coordinate": X[:2], "y-coordinate": Y, "t-coordinate": [*TIMES, 9]})
        file["density"] = [0 * ON_TXY[:, :2]] * 4 + [ON_TXY[:, :2]]
    assert_is_heat(cf.Snapshots.read(tmp_path / "a.hdf5", part=4), POINTS[:4])


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ","), ("\t", ","), (" ", ".")])
def test_tables(tmp_path, separator, mark):
    def save(path, names, rows):
        lines = [separator.join(f"{number:g}".replace(".", mark) for number in row) for row in rows]
        path.write_text("\n".join([separator.join(names), *lines]), "utf-8-sig", newline="\r\n")

    frames = [
        np.column_stack([[time] * 8, POINTS, u, -u]) for time, u in zip(TIMES, HEAT, strict=True)
    ]
    (tmp_path / "each").mkdir()
    for step, rows in enumerate(frames):
        save(
            tmp_path / "each" / f"{step}.csv", ["Time", "Points:0", "Points:1", "U:0", "U:1"], rows
        )
    save(tmp_path / "all.csv", ["t[s]", "X", "Y", "U_x", "U_y"], np.vstack(frames))
    for path in (tmp_path / "each", tmp_path / "all.csv"):
        run = cf.Snapshots.read(path)
        assert_is_heat(run)
        np.testing.assert_equal(run.values[..., 1], -HEAT)
