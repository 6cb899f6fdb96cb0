"""From a folder of results to an FMU, with no code."""

import json

import crom_fast as cf
import fmpy
import numpy as np
import pytest
from closed import TIMES, X, radiating_fin, signal
from oracles import relative


def write_table(path, power):
    np.savetxt(
        path, np.c_[TIMES, [*power, power[-1]]], delimiter=",", header="time,power", comments=""
    )


@pytest.fixture
def reduced(command, tmp_path):
    for seed in range(3):
        run = radiating_fin(signal(seed))
        np.savez(tmp_path / f"run{seed}.npz", points=X, times=TIMES, T=run["values"])
        write_table(tmp_path / f"power{seed}.csv", signal(seed))
    runs = [f"run{seed}.npz" for seed in range(3)]
    command("reduce", *runs, "--inputs", "power*.csv", "--probe", "middle=0.5", "--out", "fin")
    return runs


def test_results_and_tables_become_a_table_of_probes_and_an_fmu(command, reduced, tmp_path):
    write_table(tmp_path / "new.csv", signal(9))
    command("predict", "fin", "--inputs", "new.csv", "--out", "probes.csv")
    found = np.genfromtxt(tmp_path / "probes.csv", delimiter=",", names=True)
    truth = radiating_fin(signal(9))["values"][:, 60, 0]
    assert np.abs(found["middle"] - truth).max() < 0.01 * np.ptp(truth)
    command("export", "fin", "--out", "fin.fmu")
    held = radiating_fin(np.full(200, 0.5))["values"][-1, 60, 0]
    result = fmpy.simulate_fmu(tmp_path / "fin.fmu", start_values={"power": 0.5})
    assert result["middle"][-1] == pytest.approx(held, abs=0.01 * (held - 300))
    assert json.loads((tmp_path / "fin/report.json").read_text("utf-8"))["met"]
    page = (tmp_path / "fin/report.html").read_text("utf-8")
    assert "steps by itself" in page
    assert "cannot be left out" not in page

    (tmp_path / "other.csv").write_text("time,watts\n0,1\n2,1\n")
    assert "['power']" in command(
        "predict", "fin", "--inputs", "other.csv", "--out", "a.csv", status=1
    )
    assert "3 runs, but 1 tables" in command("reduce", *reduced, "--inputs", "new.csv", status=1)
    assert "outside the mesh" in command("reduce", *reduced, "--probe", "far=500", status=1)


@pytest.mark.parametrize(
    ("name", "field"),
    [
        ("ansys/beam_static_bc.rst", "displacement"),
        ("calculix/mesh.frd", "DISP"),
        ("cgns/sqnz_s.adf.cgns", "Density"),
        ("comsol/pressure_acceleration_parametric_time.csv", "actd.p_t"),
        ("ensight/cylinder_Re35.case", "velocity"),
        ("fluent/room.cas.h5", "SV_T"),
        ("ls-dyna/d3plot", "Temperature"),
        ("tecplot/flow.tec", "P"),
    ],
)
def test_a_real_file_is_inspected_and_reduced(command, reference_data, name, field, tmp_path):
    path = reference_data / "results" / name
    assert field in command("inspect", path)
    run, others = cf.Snapshots.read(path, field), []
    if len(run.times) == 1:
        assert "several steady results" in command("reduce", path, "--field", field, status=1)
        for scale in (2, 3):
            others.append(f"times{scale}.npz")
            np.savez(
                tmp_path / others[-1], points=run.points, times=[0], **{field: scale * run.values}
            )
    command("reduce", path, *others, "--field", field, "--decoder", "linear", "--out", "out")
    model, last = cf.load(tmp_path / "out/model.safetensors"), run.values[-1]
    fitted = model.field.evaluate(run.points, model.encode(run.points, last)).value
    assert relative(fitted, last) < 0.02
