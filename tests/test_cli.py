"""Each case end to end, small."""

import json
import re
import sys
import tomllib
import warnings
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
import tomli_w
from crom_fast import cli
from oracles import relative

SMALL = {
    "torsion": {"setup": {"vertices": [14, 5, 5]}, "steps": 30},
    "heat": {
        "setup": {"points": 126, "dt": 1.6e-5},
        "steps": 12,
        "training": {"iterations": 2500, "width": 40},
        "sampling": {"count": 12},
    },
    "heat-pulses": {"setup": {"points": 51, "dt": 2e-4}, "steps": 15},
    "image": {"setup": {"longest_side": 12}, "steps": 6},
    "advection": {},
    "burgers": {"setup": {"points": 48, "dt": 0.3}, "steps": 40},
}


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["crom-fast", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stopped:
            cli.main()
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status else printed.out

    return call


def edit(path, changes):
    tables = tomllib.loads(Path(path).read_text())
    for key, value in changes.items():
        tables[key] = {**tables[key], **value} if isinstance(value, dict) else value
    Path(path).write_text(tomli_w.dumps(tables))


def small_case(command, name, iterations=900):
    command("init", name)
    training = {"iterations": iterations, "max_seconds": 1e6, "width": 24, "depth": 3}
    edit(f"{name}.toml", {"training": training, "sampling": {"count": 20, "method": "cubature"}})
    edit(f"{name}.toml", SMALL[name])
    return f"{name}.toml"


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
def test_the_report_tells_the_truth(command, name):
    printed = command("run", small_case(command, name), "--out", "out")
    report = json.loads(Path("out/report.json").read_text())
    case, model = cf.load_case("out/case.toml"), cf.load("out/model.safetensors")
    training = [case.problem(**p).solve(case.steps).values for p in case.training_parameters]
    modes = np.linalg.svd(
        np.vstack(training).reshape(-1, training[0][0].size).astype(float), False
    )[2]
    modes = modes[: report["latent_dim"]]
    steps = case.steps * report["dt"] / report["reduced_dt"]
    assert steps == pytest.approx(round(steps))
    for run in report["test_runs"]:
        problem = case.problem(**run["parameters"])
        truth = problem.solve(case.steps).values[:: case.steps // round(steps)]
        reduced = (
            cf.Simulator(model, problem, dt=report["reduced_dt"]).run(round(steps)).decode_all()
        )
        last = truth[-1].ravel()
        expected = {
            "error": relative(reduced, truth),
            "final_error": relative(reduced[-1], truth[-1]),
            "nearest_run": min(relative(frames[-1], truth[-1]) for frames in training),
            "pod": relative(modes @ last @ modes, last),
        }
        assert {name: {**run, **run["baselines"]}[name] for name in expected} == pytest.approx(
            expected, rel=1e-3
        )
        assert run["final_error"] < 0.1
    page = Path("out/report.html").read_text()
    assert not re.search(r"(src|href)=\"(?!data:)|https?://", page)
    assert ("replays a training run" in page) == (name == "advection")
    assert "Speed-up" in printed
    assert Path("out/paraview/reduced.xdmf").exists()


def test_stages_run_alone_and_never_reuse_what_changed(command):
    case, model = small_case(command, "advection", 200), Path("out/advection/model.safetensors")
    assert "crom-fast solve" in command("train", case, status=1)
    command("solve", case)
    assert "crom-fast train" in command("sample", case, status=1)
    command("train", case)
    assert "crom-fast sample" in command("simulate", case, status=1)
    command("sample", case)
    command("simulate", "out/advection/case.toml")
    written = model.stat().st_mtime_ns
    command("run", case)
    assert model.stat().st_mtime_ns == written
    edit(case, {"setup": {"speed": 0.2}})
    assert "crom-fast train" in command("simulate", case, status=1)
    command("run", case)
    assert model.stat().st_mtime_ns != written
    assert len(list(Path("out/advection/snapshots").iterdir())) == 2


def test_train_takes_snapshot_files(command, rod_runs):
    for number, run in enumerate(rod_runs):
        run.save(f"{number}.h5")
    files = sorted(Path().glob("*.h5"))
    command(
        "train",
        *files,
        "--latent-dim",
        3,
        "--iterations",
        400,
        "--samples",
        9,
        "--out",
        "rod.safetensors",
    )
    model = cf.load("rod.safetensors")
    assert (model.latent_dim, len(model.latents), len(model.samples)) == (3, 9, 9)
    assert model.fit["validation"] < 0.03


def test_a_failure_is_one_message_and_keeps_earlier_results(command):
    case = small_case(command, "advection", 50)
    edit(case, {"training": {"latent_dim": 3}, "sampling": {"count": 2}})
    assert re.fullmatch(r"error: too few samples.*\n", command("run", case, status=1))
    assert cf.load("out/advection/model.safetensors").latent_dim == 3
    edit(case, {"setup": {"dt": 0.5}})
    assert re.fullmatch(r"error: dt = 0.5 is unstable.*\n", command("run", case, status=1))
    assert "exists already" in command("init", "advection", status=1)
    assert "no.msh does not exist" in command("run", "torsion", "--mesh", "no.msh", status=1)


def test_somebody_elses_files_are_left_alone(command):
    Path("report.html").write_text("mine")
    assert "did not write" in command("run", "advection", "--out", ".", status=1)
    assert Path("report.html").read_text() == "mine"


def test_info(command):
    facts = json.loads(command("info", "--json"))
    assert (facts["version"], facts["backends"]) == (cf.__version__, cf.backends())
    assert "portable" in command("info")
