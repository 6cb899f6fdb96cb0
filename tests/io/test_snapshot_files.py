import json

import crom_fast as cf
import h5py
import meshio
import numpy as np
import pytest
from oracles import assert_close, twisted_bar


def write_folder(run, folder):
    for step, (time, frame) in enumerate(zip(run.times, run.values, strict=True)):
        with h5py.File(folder / f"h5_f_{step}.h5", "w") as file:
            file.update(x=run.points.T, q=frame.T, time=[[time]])


def test_both_formats_come_back_whole(tmp_path):
    run = twisted_bar().solve(12)
    run.save(tmp_path / "run.h5")
    write_folder(run, tmp_path)
    for copy in (cf.Snapshots.read(tmp_path / "run.h5"), cf.Snapshots.read(tmp_path)):
        np.testing.assert_equal(
            (copy.points, copy.values, copy.times), (run.points, run.values, run.times)
        )


def test_a_folder_names_its_faults(tmp_path):
    with pytest.raises(cf.CromError, match="no files named"):
        cf.Snapshots.read(tmp_path)
    write_folder(twisted_bar().solve(3), tmp_path)
    write_folder(twisted_bar(shape=(5, 3, 3)).solve(0), tmp_path)
    with pytest.raises(cf.CromError, match=r"h5_f_1\.h5: this frame and h5_f_0\.h5 disagree"):
        cf.Snapshots.read(tmp_path)


def test_our_heat_solver_reproduces_the_authors_runs(reference_data):
    folders = sorted((reference_data / "heat").glob("sim_seq_*"))
    assert len(folders) == 8
    for folder in folders:
        run = cf.Snapshots.read(folder)
        diffusivity = 2 * np.ravel(json.loads((folder / "param.json").read_text())["F"])
        ours = cf.problems.Diffusion(cf.Grid(501, 0, 1), diffusivity, run.values[0], 2e-6).solve(
            len(run.times) - 1
        )
        assert_close(ours.values, run.values, 1e-4)


def test_meshio_reads_an_export(tmp_path):
    run = twisted_bar().solve(3)
    run.export(tmp_path / "a & b.xdmf")
    with meshio.xdmf.TimeSeriesReader(tmp_path / "a & b.xdmf") as reader:
        points, (cells,) = reader.read_points_cells()
        time, fields, _ = reader.read_data(3)
    np.testing.assert_equal(
        (points, cells.data, time, fields["displacement"]),
        (run.points, run.problem.mesh.tets, run.times[3], run.values[3]),
    )
