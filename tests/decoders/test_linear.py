import pickle

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.hyperreduction import METHODS
from oracles import assert_close, final_error, relative, rod, twisted_bar
from processes import python
from scipy.linalg import subspace_angles
from small_cases import slow_for

RNG = np.random.default_rng
pytestmark = pytest.mark.filterwarnings("ignore::crom_fast.DriftWarning")


@pytest.mark.parametrize(("count", "d", "r"), [(1, 1, 1), (43, 3, 7), (5000, 2, 33)])
def test_the_kernels_match_numpy_on_any_threads(backend, count, d, r):
    points, mean, basis, latents = (
        RNG(0).normal(size=shape) for shape in ((count, 2), (count, d), (count, d, r), (15, r))
    )
    field, decoded = cf.LinearField(points, mean, basis), []
    for threads in (1, 3):
        cf.set_num_threads(threads)
        decoded.append(field.decode(points, latents))
    np.testing.assert_array_equal(*decoded)
    assert_close(decoded[0], mean + np.einsum("ndr,tr->tnd", basis, latents), 1e-5)
    np.testing.assert_array_equal(field.restrict(points[::-2])(latents[3]), decoded[0][3, ::-2])
    assert_close(field.evaluate(points, latents[0], dq=True).dq, basis, 1e-6)
    assert_close(field.project(points, decoded[0][4], np.zeros(r)), latents[4], 1e-4)


def test_derivatives_in_space_are_those_of_the_modes():
    x, y = cf.Grid((31, 25), 0, (1, 2)).points.T
    field = cf.LinearField(
        np.c_[x, y], np.c_[x, y], np.stack([np.c_[x**3, x * y], np.c_[y * y, x * y * y]], 2)
    )
    x, y = RNG(0).random((2, 40))
    u = field.evaluate(np.c_[x, y], [2, 3], True, True, True, True)
    assert_close(u.value, np.c_[x + 2 * x**3 + 3 * y * y, y + 2 * x * y + 3 * x * y * y], 1e-5)
    assert_close(u.dx[:, 1], np.c_[2 * y + 3 * y * y, 1 + 2 * x + 6 * x * y], 1e-4)
    assert_close(u.laplacian, np.c_[12 * x + 6, 6 * x], 1e-3)
    assert_close(u.hessian[:, 1, 0], np.c_[0 * x, 2 + 6 * y], 1e-3)


def test_the_basis_is_the_centred_pod_weighted_by_volume():
    box = cf.TetMesh.box((12, 4, 4))
    mesh, rng = cf.TetMesh(box.points**3, box.tets), RNG(0)
    frames = 5 + (rng.normal(size=(70, 50)) * 0.8 ** np.arange(50)) @ rng.normal(size=(50, 576))
    problem = cf.problems.Solid(mesh, cf.Corotated(1, 1))
    model = cf.train(
        cf.Snapshots(mesh.points, frames.reshape(70, -1, 3), range(70), problem),
        5,
        decoder="linear",
    )
    trained, roots = frames[np.arange(70) % 10 != 5], np.sqrt(mesh.vertex_volumes.repeat(3))
    modes = np.linalg.svd((trained - trained.mean(axis=0)) * roots, False)[2][:5]
    assert_close(model.field.mean.ravel(), trained.mean(axis=0), 1e-6)
    assert subspace_angles(modes.T, roots[:, None] * model.field.basis.reshape(-1, 5)).max() < 1e-3
    decoded = model.field.decode(mesh.points, model.latents[0]).reshape(70, -1)
    assert model.fit["validation"] == pytest.approx(
        relative(decoded[5::10], frames[5::10]), rel=1e-3
    )


def plate(count, diffusivity):
    grid = cf.Grid((count, count), 0, 1)
    initial = sum(np.sin(np.pi * grid.points * waves).prod(axis=1) for waves in (1, (3, 2)))
    steps = round(0.01 / (0.2 / (count - 1) ** 2))
    return cf.problems.Diffusion(grid, diffusivity, initial, 0.01 / steps).solve(steps)


@pytest.mark.parametrize("gradients", slow_for(["numerical", "analytic"], "analytic"))
def test_two_grids_train_a_model_for_a_third(gradients):
    runs, truth = [plate(61, 0.4), plate(81, 0.7), plate(61, 1)], plate(73, 0.85)
    model = cf.train(runs, 2, decoder="linear")
    assert len(model.field.points) == 81**2
    assert final_error(model, truth, gradients=gradients) < 0.002
    model.samples = cf.select_samples(model, runs, gradients=gradients)
    assert final_error(model, truth) < 0.002


@pytest.mark.parametrize("projection", ["linear", "gauss-newton"])
@pytest.mark.parametrize("method", METHODS)
def test_every_sampler_and_both_projections(rod_runs, method, projection):
    model = cf.train(rod_runs, 6, decoder="linear")
    model.samples = cf.select_samples(model, rod_runs, 24, method, projection=projection)
    assert final_error(model, rod(0.45, 0.8).solve(60)) < (0.05 if method == "random" else 0.01)


def swinging(kind, scale):
    clamp = [cf.problems.Grip((0.2, 0, 0), (1, 0, 0))]
    shape = cf.TetMesh if kind is cf.problems.Solid else cf.PointCloud
    material = cf.Corotated(2e5 * scale, 3e5)
    return kind(
        shape.box((14, 6, 6), 0, (1.4, 0.6, 0.6)), material, 1000, 0.002, 2, (0, -9.8, 0), clamp
    )


def landing(scale):
    floor = [cf.problems.Plane((0, -0.02, 0), (0, 1, 0))]
    mesh = cf.TetMesh.box((5, 5, 5))
    return cf.problems.Solid(
        mesh, cf.Corotated(3e4 * scale, 0), 1000, 0.003, 2, (0, -9.8, 0), floor
    )


LINE, SQUARE = cf.Grid(80, 0, 2), cf.Grid((13, 13), 0, np.pi)
BUMP = np.exp(-20 * (LINE.points - 0.6) ** 2)
FAMILIES = {
    "diffusion": lambda s: rod(0.6 * s, 0.5, integrator="rk4"),
    "advection": lambda s: cf.problems.Advection(LINE, s, BUMP, 0.01),
    "burgers": lambda s: cf.problems.Burgers(LINE, 0.2 * s, 1 + BUMP / 2, 0.008),
    "custom": lambda s: cf.problems.Custom(
        LINE.points, BUMP, 0.02, lambda t, x, u: s * u.value * (1 - u.value), ()
    ),
    "fluid": lambda s: cf.problems.Fluid(
        SQUARE, 0.03 * s, lambda p: np.sin(p[:, ::-1] * (1, 2)), 0.03
    ),
    "torsion": lambda s: twisted_bar(12000 * s, shape=(14, 5, 5)),
    "swinging": lambda s: swinging(cf.problems.Solid, s),
    "landing": landing,
    "particles": lambda s: swinging(cf.problems.Particles, s),
}


@pytest.mark.parametrize("name", slow_for(FAMILIES, "particles"))
def test_every_problem_with_plain_calls(name):
    runs = [FAMILIES[name](scale).solve(60) for scale in (0.7, 1, 1.3)]
    model, truth = cf.train(runs, 12, decoder="linear"), FAMILIES[name](1.15).solve(60)
    whole = final_error(model, truth, projection="linear")
    model.samples = cf.select_samples(model, runs)
    assert final_error(model, truth, projection="gauss-newton") < 0.005
    # The weak form differs from the material point method on so few particles, until it is tuned.
    assert whole < (0.06 if name == "particles" else 0.005)


def test_a_step_is_the_galerkin_projection(backend, bar_runs):
    from oracles import next_velocity

    model, problem = cf.train(bar_runs, 9, decoder="linear"), twisted_bar()
    basis, roots = model.field.basis.astype(float), np.sqrt(problem.mesh.vertex_volumes)[:, None]
    simulator, velocity = cf.Simulator(model, problem), 0 * problem.points
    q = simulator.q
    for step in range(12):
        moved = problem.points + model.field.mean + basis @ q
        wanted = next_velocity(problem, moved, velocity, step * problem.dt, problem.dt)
        w = np.linalg.lstsq((roots[..., None] * basis).reshape(-1, 9), (roots * wanted).ravel())[0]
        q, velocity = q + problem.dt * w, basis @ w
    assert_close(simulator.run(12).latents[-1], q, 1e-5)


def test_stiff_modes_get_the_substeps_that_their_frequency_needs():
    """Along the bar, the one mode is a uniform stretch, whose frequency is known exactly."""
    mesh = cf.TetMesh.box((41, 2, 2))
    field = cf.LinearField(mesh.points, 0 * mesh.points, (mesh.points * (1, 0, 0))[..., None])
    model, frequency = cf.Model(field, [[[0], [0.01]]]), np.sqrt(3 * 2e6 / 1000)
    for phase, substeps in ((1.5, 1), (1.7, 2), (15, 10)):
        bar = cf.problems.Solid(mesh, cf.Corotated(1e6, 0), dt=phase / frequency)
        simulator = cf.Simulator(model, bar, q0=[0.01])
        assert simulator.substeps == substeps
        fine = cf.Simulator(model, bar, q0=[0.01], dt=bar.dt / substeps).run(20 * substeps)
        assert_close(simulator.run(20).latents, fine.latents[::substeps], 1e-4)
    with pytest.raises(cf.CromError, match="needs 10"):
        simulator.update()


def test_more_modes_than_the_frames_have_do_no_harm():
    model = cf.train([rod(nu, nu).solve(30) for nu in (0.3, 1)], 9, decoder="linear")
    assert not model.field.basis[..., 4:].any()
    assert final_error(model, rod().solve(30)) < 1e-4


def test_it_saves_loads_and_pickles(bar_runs, tmp_path):
    model = cf.train(bar_runs, 8, decoder="linear")
    model.samples = cf.select_samples(model, bar_runs, method="cubature")
    model.save(tmp_path / "model")
    expected = cf.Simulator(model, twisted_bar()).run(9)
    for copy in (cf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))):
        found = cf.Simulator(copy, twisted_bar()).run(9)
        np.testing.assert_equal(
            (found.decode(), found.indicator), (expected.decode(), expected.indicator)
        )
        assert (copy.fit, copy.settings) == (model.fit, model.settings)
    assert b'"format_version":"3"' in (tmp_path / "model").read_bytes()


def test_it_never_imports_torch():
    code = """
import sys, crom_fast as cf
from oracles import rod
runs = [rod(nu).solve(20) for nu in (0.3, 1)]
model = cf.train(runs, 3, decoder="linear")
model.samples = cf.select_samples(model, runs)
print(cf.Simulator(model, rod()).run(9).trusted, "torch" in sys.modules)
"""
    assert python(code) == ["True", "False"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda runs: cf.train(runs, decoder="liner"), "Did you mean 'linear'"),
        (lambda runs: cf.train(runs, decoder="linear", width=9), "takes none"),
        (lambda runs: cf.train(runs, decoder="linear", device="cuda"), "no kernel"),
        (lambda runs: cf.train(rod(initial=np.ones_like).solve(9), decoder="linear"), "no motion"),
        (lambda runs: cf.train(runs, decoder="linear").field([9.0], [0] * 4), "far outside"),
        (lambda runs: cf.LinearField([0, 1], [0, 0], np.ones((3, 1, 2))), "basis must have shape"),
    ],
)
def test_bad_input_is_named(rod_runs, call, message):
    with pytest.raises(cf.CromError, match=message):
        call(rod_runs)
