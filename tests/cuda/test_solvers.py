"""The GPU's solvers against the CPU's, which other tests hold to independent answers."""

import json
from pathlib import Path

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.cli.common import open_pipeline
from crom_fast.problems import Advection, Burgers, Diffusion, Platform, Solid, Sphere
from oracles import assert_close, random_field, rod, twisted_bar
from small_cases import SMALL, edit

# Wide cells and long steps, or a step's change would be mostly the network's rounding.
PLANE = cf.Grid((23, 17), 0, (10, 7))
BUMP = np.exp(-0.2 * np.square(PLANE.points - 4).sum(axis=1))


def landing():
    obstacles = [Platform((0, -0.02, 0), (0.4, 2)), Sphere((1, -0.52, 0.5), 0.5, friction=0.3)]
    mesh = cf.TetMesh.box((5, 3, 4))
    return Solid(mesh, cf.NeoHookean(2e5, 1e5), 1000, 0.02, 0.5, (0, -9.8, 0), obstacles)


def gentle(problem, width):
    m, d = problem.points.shape[1], problem.initial.shape[1]
    field = random_field(m=m, r=3, d=d, widths=(width, width), activation="sine")
    return cf.NeuralField([*field.weights[:-1], field.weights[-1] / 9], field.biases, m, "sine")


PROBLEMS = {
    "torsion": lambda: twisted_bar(shape=(9, 4, 4)),
    "landing": landing,
    "diffusion": lambda: Diffusion(PLANE, 0.1 + BUMP, np.column_stack([BUMP, BUMP**2]), 0.04),
    "advection": lambda: Advection(PLANE, (1, -0.5), BUMP, 0.1),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_full_order_runs_agree(gpu, name):
    problem = PROBLEMS[name]()
    assert_close(problem.solve(8, gpu).values, problem.solve(8).values, 1e-4)


@pytest.mark.parametrize("projection", ["linear", "gauss-newton"])
@pytest.mark.parametrize(
    ("name", "gradients", "width"),
    [
        ("torsion", "numerical", 40),
        ("landing", "numerical", 130),
        ("diffusion", "numerical", 20),
        ("diffusion", "analytic", 100),
        ("advection", "analytic", 64),
    ],
)
def test_reduced_runs_agree(gpu, name, gradients, width, projection):
    problem, rng = PROBLEMS[name](), np.random.default_rng(0)
    model = cf.Model(gentle(problem, width), [rng.normal(size=(300, 3))])
    samples = cf.Samples(rng.choice(problem.points, 13, replace=False), rng.random(13))
    ours, theirs = (
        cf.Simulator(
            model, problem, samples, np.zeros(3), problem.dt / 4, projection, gradients, on
        )
        for on in (gpu, "cpu")
    )
    ours.step()
    ours.run(2)  # the state survives its trips to the host
    found, expected = ours.run(3), theirs.run(6)
    assert found.times == pytest.approx(expected.times[3:])
    for part in ("latents", "residuals", "distances"):
        assert_close(getattr(found, part), getattr(expected, part)[3:], 1e-3)
    assert_close(ours.latent_velocity, theirs.latent_velocity, 1e-3)
    assert found.field.device == gpu


def test_a_batch_keeps_its_members_apart(gpu):
    problems = [twisted_bar(mu, shape=(n, 3, 3)) for mu, n in ((7000, 7), (12000, 9), (19000, 6))]
    field = gentle(problems[0], 24)
    found, expected = (
        cf.Simulator.run_batch(field, problems, 4, q0=np.zeros(3), device=on) for on in (gpu, "cpu")
    )
    for ours, theirs in zip(found, expected, strict=True):
        assert_close(ours.latents, theirs.latents, 1e-4)


def test_a_diverging_member_stops_alone(gpu):
    waves = cf.NeuralField([[[0, 1], [1, 0]], [[1, 1]]], [[0, -3], [0]], 1)  # q + exp(x - 3) - 1
    model = cf.Model(waves, [[[1.0], [2.0]]])
    problems = [rod(nu, nu, points=9) for nu in (1, 8000)]
    stopped = []
    for device in (gpu, "cpu"):
        with pytest.raises(cf.DivergenceError, match="in problem 1") as caught:
            cf.Simulator.run_batch(model, problems, 12, q0=[1], projection="linear", device=device)
        stopped.append([len(trajectory.times) for trajectory in caught.value.trajectories])
    assert stopped[0] == stopped[1]
    assert stopped[0][0] == 13 > stopped[0][1] > 1


def test_a_full_order_blow_up_is_named(gpu):
    problem = twisted_bar(shape=(7, 3, 3), dt=0.2)
    with pytest.raises(cf.DivergenceError, match="diverged"):
        problem.full_order(gpu)(np.empty((40, 63, 3), np.float32), 1)


def test_nothing_falls_back_to_the_cpu(gpu):
    bar, field = landing(), gentle(landing(), 8).to(gpu)
    linear = cf.train(rod().solve(9), 2, decoder="linear")
    for call, cause in (
        (lambda: Burgers(cf.Grid(9, 0, 1), 0, 1, 0.01).solve(1, gpu), "Burgers"),
        (lambda: rod(integrator="rk4").solve(1, gpu), "rk4"),
        (lambda: cf.Simulator(field, bar, q0=np.zeros(3), gradients="analytic"), "analytic"),
        (lambda: cf.Simulator(field, bar, q0=np.zeros(3)).update(), "three parts"),
        (lambda: cf.Simulator(field, bar, q0=np.zeros(3)).switch(bar, on_contact=True), "contact"),
        (lambda: cf.Simulator(linear, rod(), device=gpu), "LinearField"),
        (lambda: linear.field.to(gpu).evaluate(rod().points, np.zeros(2), dq=True), "LinearField"),
        (lambda: field.to("cuda:99"), "no CUDA device"),
    ):
        with pytest.raises(cf.DeviceError, match=cause):
            call()


def test_the_command_line_checks_and_uses_the_gpu(gpu, command, tmp_path):
    assert (
        0 < max(json.loads(command("info", "--check", "--json"))["check"]["cuda:0"].values()) < 1e-3
    )
    command("solve", "advection", "--device", gpu, "--out", tmp_path)
    stored = cf.Snapshots.read(next((tmp_path / "snapshots").iterdir()))
    assert_close(stored.values, cf.load_case("advection").problem().solve(60).values, 1e-5)


def test_a_case_that_prefers_the_linear_decoder_takes_a_network_on_a_gpu(gpu, command):
    command("init", "image")
    small = {"training": {"latent_dim": 2, "iterations": 60}, "sampling": {"count": 8}}
    one_test = {"test": cf.load_case("image").test_parameters[:1]}
    edit("image.toml", SMALL["image"] | small | {"runs": one_test})
    on_cpu, on_gpu = (
        open_pipeline("image.toml", Path("out"), None, None, False, d) for d in ("cpu", gpu)
    )
    on_cpu.solve()
    assert isinstance(on_cpu.sampled_model().field, cf.LinearField)
    assert isinstance(on_gpu.simulate().model.field, cf.NeuralField)
    command("sample", "image.toml", "--out", "out")
    assert isinstance(cf.load("out/model.safetensors").field, cf.NeuralField)
