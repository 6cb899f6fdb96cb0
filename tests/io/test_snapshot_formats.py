"""One run in other programs' formats."""

import contextlib
import io
import zipfile
from pathlib import Path

import crom_fast as cf
import h5py
import meshio
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from oracles import rod, twisted_bar

RUN = twisted_bar(shape=(4, 2, 2)).solve(11)
CELLS = [("tetra", RUN.problem.mesh.tets)]


def assert_is_the_run(run, times=RUN.times):
    np.testing.assert_equal((run.points, run.values, run.times), (RUN.points, RUN.values, times))


def write_vtus(folder):
    for step, frame in enumerate(RUN.values):
        fields = {"u (m)": frame, "other": frame[:, 0]}
        stress = {"stress": [np.zeros(len(CELLS[0][1]))]}
        meshio.Mesh(RUN.points, CELLS, fields, stress).write(folder / f"é_{step}.vtu")


def write_pvd(folder):
    write_vtus(folder)
    entries = [f'<DataSet timestep="{t}" file="é_{i}.vtu"/>' for i, t in enumerate(RUN.times)]
    text = (
        f'<?xml version="1.0"?><VTKFile><Collection>{"".join(entries[::-1])}</Collection></VTKFile>'
    )
    (folder / "run.PVD").write_text(text, "utf-16")
    return folder / "run.PVD"


def write_xdmf(folder):
    with contextlib.chdir(folder), meshio.xdmf.TimeSeriesWriter("run.xdmf") as writer:
        writer.write_points_cells(RUN.points, CELLS)
        for time, frame in zip(RUN.times, RUN.values, strict=True):
            writer.write_data(time, {"u (m)": frame, "other": frame[:, 0]})
    return folder / "run.xdmf"


def write_npz(folder):
    fields = {"u (m)": np.asfortranarray(RUN.values, ">f8"), "other": RUN.values[..., 0]}
    np.savez_compressed(folder / "run.npz", points=RUN.points, times=RUN.times, **fields)
    return folder / "run.npz"


@pytest.mark.parametrize("write", [write_pvd, write_xdmf, write_npz])
@pytest.mark.parametrize("stream", [False, True])
def test_the_field_is_chosen_by_name(tmp_path, write, stream):
    path = write(tmp_path)
    assert_is_the_run(cf.Snapshots.read(path, "u (m)", stream=stream))
    np.testing.assert_equal(cf.Snapshots.read(path, "other").values, RUN.values[..., :1])
    with pytest.raises(cf.CromError, match=r"several fields .*'other'"):
        cf.Snapshots.read(path)
    with pytest.raises(cf.CromError, match="Did you mean 'other'"):
        cf.Snapshots.read(path, "otter")


def test_numbered_files_come_in_natural_order(tmp_path):
    write_vtus(tmp_path)
    for path in (tmp_path, tmp_path / "é_3.vtu", tmp_path / "é_*.vtu", sorted(tmp_path.iterdir())):
        assert_is_the_run(cf.Snapshots.read(path, "u (m)"), np.arange(12))
    with pytest.raises(cf.CromError, match="does not lie on points"):
        cf.Snapshots.read(tmp_path, "stress", on="points")
    meshio.Mesh(RUN.points + 1, CELLS, {"other": RUN.points}).write(tmp_path / "é_12.vtu")
    with pytest.raises(cf.CromError, match="disagree in their points"):
        cf.Snapshots.read(tmp_path, "other")
    (tmp_path / "é_12.vtu").rename(tmp_path / "b12.vtu")
    (tmp_path / "é_11.vtu").rename(tmp_path / "b11.vtu")
    with pytest.raises(cf.CromError, match="there are 2"):
        cf.Snapshots.read(tmp_path, "other")


def test_a_frame_may_hold_its_own_time(tmp_path):
    for step, time in enumerate((0.5, 0.75)):
        path = tmp_path / f"{step}.vtu"
        meshio.Mesh(RUN.points, CELLS, {"u": RUN.values[step]}).write(path, binary=False)
        own = f'<DataArray type="Float64" Name="TimeValue">{time}</DataArray>'
        path.write_text(path.read_text().replace("<Piece", f"<FieldData>{own}</FieldData><Piece"))
    assert cf.Snapshots.read(tmp_path).times.tolist() == [0.5, 0.75]


XDMF_2 = """<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd" []><Xdmf Version="2.0"><Domain>
<Grid>
<Geometry GeometryType="XY"><DataItem Dimensions="3 2">0 1 2 3 4 5</DataItem></Geometry></Grid>
<Grid GridType="Collection" CollectionType="Temporal">
<Time TimeType="List"><DataItem Dimensions="2">0.5 2</DataItem></Time>
<Grid><Attribute Name="u"><DataItem Dimensions="3">1 2 3</DataItem></Attribute></Grid>
<Grid><Attribute Name="u"><DataItem Dimensions="3 1">4 5 6</DataItem></Attribute></Grid>
</Grid><Grid GridType="Collection" CollectionType="Temporal">
<Grid><Time Value="9"/><Attribute Name="v"><DataItem>0 0 0</DataItem></Attribute></Grid>
</Grid></Domain></Xdmf>"""


def test_xdmf_with_a_collection_for_each_field(tmp_path):
    (tmp_path / "a.xmf").write_text(XDMF_2)
    run = cf.Snapshots.read(tmp_path / "a.xmf", "u")
    assert (run.points.tolist(), run.times.tolist()) == ([[0, 1], [2, 3], [4, 5]], [0.5, 2])
    assert run.values[..., 0].tolist() == [[1, 2, 3], [4, 5, 6]]
    (tmp_path / "a.xmf").write_text(XDMF_2.replace("4 5 6", "4 5 6 7 8 9").replace("3 1", "6"))
    with pytest.raises(cf.CromError, match="disagree"):
        cf.Snapshots.read(tmp_path / "a.xmf", "u")


def test_an_export_comes_back_from_anywhere(tmp_path):
    run = rod().solve(3)
    run.export(tmp_path / "here" / "<a> & b.xdmf")
    (tmp_path / "here").rename(tmp_path / "there")
    copy = cf.Snapshots.read(tmp_path / "there" / "<a> & b.xdmf")
    np.testing.assert_equal((copy.points, copy.values), (run.points, run.values))
    (tmp_path / "there" / "<a> & b.xdmf.h5").unlink()
    with pytest.raises(FileNotFoundError, match="HDF5 part"):
        cf.Snapshots.read(tmp_path / "there" / "<a> & b.xdmf")


def test_frames_are_written_as_the_authors_write_them(tmp_path):
    RUN.save_frames(tmp_path / "run")
    assert_is_the_run(cf.Snapshots.read(tmp_path / "run"))
    with h5py.File(tmp_path / "run" / "h5_f_0000000002.h5") as file:
        np.testing.assert_equal((file["q"][()], file["tets"][()]), (RUN.values[2].T, CELLS[0][1].T))
        assert file["time"].shape == (1, 1)
        assert file["masses"][()].sum() == pytest.approx(1000 * 3.4 * 1.2 * 1.2)
    with pytest.raises(cf.CromError, match="not an empty folder"):
        RUN.save_frames(tmp_path / "run")


@pytest.mark.parametrize(
    "convert",
    [
        lambda a: a.astype(np.longdouble),
        lambda a: a.astype(">f4"),
        np.asfortranarray,
        lambda a: a[::-1].copy()[::-1],
        lambda a: torch.tensor(a, requires_grad=True),
    ],
)
def test_any_float_array_will_do(convert):
    assert_is_the_run(cf.Snapshots(RUN.points, convert(RUN.values), RUN.times))


@pytest.mark.parametrize(
    ("shape", "chunks", "cause"),
    [
        ((12, 16, 10**11), True, "the limit is"),
        ((12, 16, 10**8), True, "holds 0"),
        ((12, 16, 3), None, "holds 0"),
    ],
)
def test_hdf5_must_hold_what_it_claims(tmp_path, shape, chunks, cause):
    RUN.save(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        del file["values"]
        file.create_dataset("values", shape, "f4", chunks=chunks)
    with pytest.raises(cf.CromError, match=cause):
        cf.Snapshots.read(tmp_path / "run.h5")


def test_npz_must_hold_what_it_claims_and_no_pickle(tmp_path):
    np.savez(tmp_path / "a.npz", points=RUN.points, times=RUN.times, code=np.array([{}]))
    header = io.BytesIO()
    claim = {"descr": "<f4", "fortran_order": False, "shape": (12, 16, 10**9)}
    np.lib.format.write_array_header_1_0(header, claim)
    with zipfile.ZipFile(tmp_path / "a.npz", "a") as archive:
        archive.writestr("values.npy", header.getvalue())
    for field, cause in (("values", "but holds 0"), ("code", "real numbers")):
        with pytest.raises(cf.CromError, match=cause):
            cf.Snapshots.read(tmp_path / "a.npz", field)


@pytest.fixture(scope="module")
def contents(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    RUN.save(folder / "run.h5")
    np.savez(folder / "run.npz", points=RUN.points, times=RUN.times, values=RUN.values)
    (folder / "run.model").write_bytes(
        (Path(__file__).parents[1] / "released/files/rod-version-1.safetensors").read_bytes()
    )
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["run.h5", "run.npz", "run.model"])
@given(data=st.data())
def test_a_cut_file_is_refused(tmp_path, contents, name, data):
    (tmp_path / name).write_bytes(contents[name][: -data.draw(st.integers(1, len(contents[name])))])
    with pytest.raises(cf.CromError, match=name):
        (cf.load if name == "run.model" else cf.Snapshots.read)(tmp_path / name)


@given(data=st.data())
def test_a_flipped_bit_never_changes_a_model_or_an_archive(tmp_path, contents, data):
    def flipped(name):
        content = bytearray(contents[name])
        content[data.draw(st.integers(0, len(content) - 1))] ^= 1 << data.draw(st.integers(0, 7))
        (tmp_path / name).write_bytes(content)
        return tmp_path / name

    with contextlib.suppress(cf.CromError):
        assert_is_the_run(cf.Snapshots.read(flipped("run.npz")))
    with contextlib.suppress(cf.CromError):
        found = cf.load(flipped("run.model"))
        whole = cf.load(Path(__file__).parents[1] / "released/files/rod-version-1.safetensors")
        np.testing.assert_equal((found.field.weights, found.fit), (whole.field.weights, whole.fit))
