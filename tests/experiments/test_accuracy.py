"""The built-in cases at full size, against their targets."""

import json
import subprocess
import sys

import crom_fast as cf
import numpy as np
import pytest
from oracles import final_error

pytestmark = pytest.mark.slow


def run(folder, *arguments, trusted=True):
    subprocess.run(
        [sys.executable, "-m", "crom_fast", "run", *arguments, "--out", folder], check=True
    )
    report = json.loads((folder / "report.json").read_text())
    assert all(test["indicator"] <= 1 for test in report["test_runs"]) == trusted
    return report


def test_torsion(tmp_path):
    report = run(tmp_path, "torsion")
    assert report["mean"]["final_error"] <= min(0.004, report["mean"]["interpolation"])


def test_torsion_on_the_plain_network(tmp_path):
    report = run(tmp_path, "torsion-neural")
    assert report["mean"]["final_error"] <= min(0.0146, 2 / 3 * report["mean"]["nearest_run"])
    assert report["samples"] <= 40
    assert max(report["mean"]["interpolation"], report["mean"]["linear"]) <= 0.006


@pytest.mark.parametrize(
    ("name", "target"),
    [
        ("spot.mesh", 0.02),
        ("beams.msh", 0.03),
        ("octahedron.node", 0.03),
        ("quadratic_sphere_tet.msh", 0.03),
    ],
)
def test_torsion_on_real_meshes(tmp_path, reference_data, name, target):
    assert (
        run(tmp_path, "torsion", "--mesh", reference_data / "meshes" / name)["mean"]["final_error"]
        <= target
    )


@pytest.mark.parametrize(
    ("name", "target"),
    [("heat", 0.02), ("heat-pulses", 0.02), ("advection", 0.01), ("burgers", 0.005)],
)
def test_grid_cases(tmp_path, name, target):
    report = run(tmp_path, name)
    assert report["mean"]["final_error"] <= target
    assert name != "heat" or report["energy_drift"] <= 0.01


def test_more_effort_buys_more(tmp_path):
    assert run(tmp_path, "torsion-fine")["mean"]["final_error"] <= 0.005


@pytest.mark.parametrize(("name", "psnr"), [("image", 36.8), ("image-neural", 36.1)])
def test_image(tmp_path, reference_data, name, psnr):
    assert run(tmp_path, name, "--image", reference_data / "image" / "initial.npy")["psnr"] >= psnr


def test_heat_trained_on_the_authors_runs(reference_data):
    runs = [cf.Snapshots.read(folder) for folder in sorted((reference_data / "heat").glob("sim_*"))]
    model = cf.train(runs, latent_dim=4, max_seconds=45)
    model.samples = cf.select_samples(model, runs, count=22)
    case, errors = cf.load_case("heat"), []
    for parameters in case.test_parameters:
        own = case.problem(**parameters)
        problem = cf.problems.Diffusion(own.grid, own.diffusivity, runs[0].values[0], own.dt)
        errors.append(final_error(model, problem.solve(case.steps)))
    print(f"mean final error {np.mean(errors):.2%}")
    assert np.mean(errors) <= 0.02


def test_fluid(tmp_path):
    report = run(tmp_path, "fluid", trusted=False)
    assert max(report[f"mean_{side}"]["final_error"] for side in ("inside", "outside")) <= 0.05


def test_karman(tmp_path):
    mean = run(tmp_path, "karman")["mean"]
    assert mean["final_error"] <= 0.025


def test_karman_neural(tmp_path):
    report = run(tmp_path, "karman-neural")
    assert report["mean"]["final_error"] <= 0.1
    assert report["shedding"]["error"] <= 0.02


@pytest.mark.parametrize("name", ["impact", "impact-neural"])
def test_impact(tmp_path, name):
    assert run(tmp_path, name)["mean"]["final_error"] <= 0.0268


def test_large_deformation(tmp_path):
    mean = run(tmp_path, "large-deformation")["mean"]
    assert mean["final_error"] <= min(0.03, mean["pod"] / 3)


def test_point_cloud(tmp_path):
    assert run(tmp_path, "point-cloud")["mean"]["final_error"] <= 0.03
