"""Each case end to end, small."""

import html
import json
import re
import warnings
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from oracles import final_error, relative
from small_cases import SMALL, edit, slow_for, small_case


@pytest.mark.parametrize("name", slow_for(SMALL, "heat", "large-deformation", "point-cloud"))
@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
def test_the_report_tells_the_truth(command, name):
    printed = command("run", small_case(command, name), "--out", "out")
    report = json.loads(Path("out/report.json").read_text())
    case, model = cf.load_case("out/case.toml"), cf.load("out/model.safetensors")
    training = [case.problem(**p).solve(case.steps).values for p in case.training_parameters]
    frames = np.vstack(training).reshape(-1, training[0][0].size).astype(float)
    mean = frames.mean(axis=0)
    modes = np.linalg.svd(frames - mean, False)[2][: report["latent_dim"]]
    steps = case.steps * report["dt"] / report["reduced_dt"]
    assert steps == pytest.approx(round(steps))
    for run in report["test_runs"]:
        problem = case.problem(**run["parameters"])
        truth = problem.solve(case.steps).values[:: case.steps // round(steps)]
        simulator = cf.Simulator(model, problem, dt=report["reduced_dt"])
        if name == "impact":
            simulator = cf.Simulator(model, case.setup.coarse(problem), "all")
            simulator.switch(problem, on_contact=True)
        reduced = simulator.run(round(steps)).decode_all()
        last = truth[-1].ravel()
        expected = {
            "error": relative(reduced, truth),
            "final_error": relative(reduced[-1], truth[-1]),
            "nearest_run": min(relative(frames[-1], truth[-1]) for frames in training),
            "pod": relative(mean + modes @ (last - mean) @ modes, last),
        }
        assert {name: {**run, **run["baselines"]}[name] for name in expected} == pytest.approx(
            expected, rel=1e-3
        )
        assert run["final_error"] < 0.1
    page = Path("out/report.html").read_text()
    assert not re.search(r"(src|href)=\"(?!data:)|https?://", page)
    assert ("replays a training run" in page) == (name == "advection")
    assert all(line in printed and html.escape(line[:40]) in page for line in report["verdict"])
    lost, _, won = report["verdict"][0].partition("beats")
    for key, words in (("linear", "linear decoder"), ("interpolation", "interpolating")):
        if not 0.9 < (ratio := report["mean"][key] / report["mean"]["final_error"]) < 1.1:
            assert words in (lost if ratio < 1 else won)
    assert report["mean"]["linear"] < (0.5 if name in ("advection", "burgers") else 0.05)
    assert report["speedup_with_decoding"] > 0
    if name == "fluid":
        outside = [run["final_error"] for run in report["test_runs"][3:]]
        assert report["mean_outside"]["final_error"] == pytest.approx(np.mean(outside))
    if name == "impact":
        assert 25 < report["falling"]["steps"] < 37  # the block lands in step 37
    assert Path("out/paraview/reduced.xdmf").exists()


@pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")
@pytest.mark.slow
def test_the_vortex_street_is_judged_up_to_its_phase(command):
    command("init", "karman-neural")
    setup = {"cells": [60, 30], "first_step": 300, "disturbance": 0.1, "dt": 0.25}
    training = {"iterations": 1200, "max_seconds": 1e6, "width": 32, "depth": 3}
    edit(
        "karman-neural.toml",
        {"setup": setup, "training": training, "steps": 200, "training_steps": 60},
    )
    edit("karman-neural.toml", {"sampling": {"count": 500}})
    assert "Only its last 140 are new" in command("run", "karman-neural.toml", "--out", "out")
    report, case = json.loads(Path("out/report.json").read_text()), cf.load_case("out")
    truth, model = case.problem().solve(240), cf.load("out/model.safetensors")
    assert len(model.latents[0]) == 61
    cross_flow = truth.values[:, case.setup.probe, 1]
    spectrum = np.abs(np.fft.rfft((cross_flow - cross_flow.mean()) * np.hanning(241), 20000))
    frequency = spectrum.argmax() / (20000 * 0.25)
    assert report["shedding"]["true_frequency"] == pytest.approx(frequency, rel=0.02)
    assert report["shedding"]["frequency"] == pytest.approx(frequency, rel=0.1)
    final, half = cf.Simulator(model, truth.problem).run(200).decode(), round(2 / frequency)
    errors = [relative(final, frame) for frame in truth.values[200 - half : 201 + half]]
    (run,) = report["test_runs"]
    assert (run["final_error"], run["unshifted_error"]) == pytest.approx(
        (min(errors), errors[half]), rel=0.01
    )


@pytest.mark.filterwarnings("ignore:The model misses")
@pytest.mark.slow
def test_a_case_with_a_tolerance_keeps_what_reduce_chose(command):
    command("init", "karman")
    setup = {"cells": [48, 24], "first_step": 100, "disturbance": 0.1, "dt": 0.25}
    training = {"decoder": "linear", "tolerance": 0.3}
    runs = {"train": [{"inflow": 0.4 + 0.02 * i} for i in range(6)], "test": [{"inflow": 0.455}]}
    runs["validation"] = [{"inflow": 0.425}]
    edit("karman.toml", {"setup": setup, "training": training, "runs": runs, "steps": 30})
    command("run", "karman.toml", "--out", "out")
    report, case = json.loads(Path("out/report.json").read_text()), cf.load_case("out")
    model, problem = cf.load("out/model.safetensors"), case.problem(inflow=0.455)
    assert model.validation.tolerance == 0.3
    assert model.samples.rule
    truth, found = problem.solve(30).values[-1], cf.Simulator(model, problem).run(30).decode()
    unshifted = np.linalg.norm(found - truth) / np.linalg.norm(truth)
    (test,) = report["test_runs"]
    assert test["final_error_at_equal_dt"] == pytest.approx(unshifted, rel=1e-3)
    assert report["mean"]["final_error"] == test["unshifted_error"]
    frames = np.vstack([case.problem(**own).solve(30).values for own in runs["train"]])
    mean = frames.mean(axis=0, dtype=float)
    modes = np.linalg.svd((frames - mean).reshape(len(frames), -1), False)[2][: model.latent_dim]
    closest = mean + (modes @ (truth - mean).ravel() @ modes).reshape(mean.shape)
    pod = test["baselines"]["pod"]
    assert pod == pytest.approx(relative(closest, truth), rel=0.02)
    assert case.changed({"training.width": 16}).settings.training.on("cpu").tolerance is None


@pytest.mark.slow
def test_compare_tabulates_every_rival(command):
    printed = command(
        "compare", small_case(command, "burgers", 60), "-r", 2, "-r", 3, "--out", "out"
    )
    record = json.loads(Path("out/compare.json").read_text())
    rows = {(row["method"], row["latent_dim"]): row for row in record["rows"]}
    assert len(rows) == 10
    case = cf.load_case("out")
    frames = np.vstack(
        [case.problem(**p).solve(40).values[..., 0] for p in case.training_parameters]
    )
    mean = frames.mean(axis=0, dtype=float)
    modes = np.linalg.svd(frames - mean, False)[2][:3]
    judged = (
        case.problem(mu=0.021).solve(40).values[np.linspace(0, 40, 12).round().astype(int), :, 0]
    )
    assert rows["pod", 3]["test_mse"] == pytest.approx(
        relative(mean + (judged - mean) @ modes.T @ modes, judged) ** 2, rel=0.01
    )
    assert rows["pod", 3]["bytes"] == 4 * (3 + 1) * 48
    assert rows["neural-field", 2]["bytes"] == 4 * (24 * 4 + 2 * 24 * 25 + 25)
    assert "Lee and Carlberg" in printed
    assert "Lee and Carlberg:" not in printed  # it has not converged, so there is no ratio
    assert "<img" in Path("out/compare.html").read_text()
    assert "Did you mean 'pod'" in command("compare", "burgers", "--method", "pods", status=1)


def test_sweep_trains_each_combination(command):
    case = small_case(command, "advection", 150)
    command(
        "sweep",
        case,
        "--set",
        "training.width=8,24",
        "--set",
        "training.activation=elu,sine",
        "--seeds",
        2,
    )
    rows = json.loads(Path("out/advection/sweep-width-activation.json").read_text())["rows"]
    assert len({row["fit"]["training"] for row in rows}) == 8
    assert rows[6]["settings"] == {"training.width": 24, "training.activation": "sine"}
    assert sorted(path.name[:5] for path in Path("out/advection/snapshots").iterdir()) == [
        "train",
        "valid",
    ]
    command("train", case)
    command("sample", case)
    validated = cf.load_case(case).problem(centre=-0.59).solve(60)
    with warnings.catch_warnings(action="ignore"):
        error = final_error(cf.load("out/advection/model.safetensors"), validated)
    assert rows[6]["final_error"] == pytest.approx(error)
    for setting, cause in (
        ("training.widht=8", "Did you mean"),
        ("training.width=8,0", "width"),
        ("r", "--set"),
    ):
        assert cause in command("sweep", case, "--set", setting, status=1)


@pytest.mark.slow
def test_an_online_sweep_finds_the_step_that_breaks_the_full_order_solver(command):
    case = small_case(command, "torsion")
    command("sweep", case, "--online", "--set", f"setup.dt={1 / 360},{10 / 360}")
    own, long = json.loads(Path("out/torsion/sweep-dt.json").read_text())["rows"]
    assert own["full_order"]["final_error"] == own["full_order"]["without_substeps"] == 0
    assert long["full_order"]["substeps"] > 1
    assert (long["full_order"]["without_substeps"] or np.inf) > long["full_order"]["final_error"]
    command("sweep", case, "--online", "--set", "setup.vertices=[8,3,3]")
    (coarse,) = json.loads(Path("out/torsion/sweep-vertices.json").read_text())["rows"]
    assert coarse["points"] == 72
    assert coarse["full_order"]["final_error"] > own["final_error"]
    assert "does not divide" in command(
        "sweep", case, "--online", "--set", "setup.dt=0.03", status=1
    )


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
    assert len(list(Path("out/advection/snapshots").iterdir())) == 3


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


def test_the_linear_decoder_trains_from_files_and_runs_a_case(command, rod_runs):
    rod_runs[0].save("0.h5")
    command("train", "0.h5", "--decoder", "linear", "--latent-dim", 3)
    assert isinstance(cf.load("model.safetensors").field, cf.LinearField)
    command("init", "burgers")
    Path("burgers.toml").write_text(Path("burgers.toml").read_text().replace("width = 64", ""))
    edit("burgers.toml", SMALL["burgers"] | {"training": {"decoder": "linear", "latent_dim": 16}})
    command("run", "burgers.toml", "--out", "out")
    assert json.loads(Path("out/report.json").read_text())["mean"]["final_error"] < 0.02


@pytest.mark.parametrize(
    ("training", "kind"),
    [({}, cf.LinearField), ({"width": 8}, cf.NeuralField), ({"depth": 2}, cf.NeuralField)],
)
def test_a_case_prefers_the_linear_decoder_unless_it_shapes_a_network(command, training, kind):
    command("init", "image")
    edit("image.toml", SMALL["image"] | {"training": {"iterations": 20, **training}})
    for stage in ("solve", "train"):
        command(stage, "image.toml", "--out", "out")
    assert isinstance(cf.load("out/model.safetensors").field, kind)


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
