import crom_fast as cf
import numpy as np
import pytest
from crom_fast.problems import Grip, Particles, Plane
from oracles import assert_close, material_point_method, random_field, relative, stress_of

RUBBER = cf.Corotated(2e5, 3e5)


def beam(shape=(13, 5, 5), material=RUBBER, dt=0.004, **options):
    options = {"gravity": (0, -9.8, 1), "boundaries": [Grip((0.13, 0, 0), (1, 0, 0))]} | options
    return Particles(
        cf.PointCloud.box(shape, (0, 0, 0), (1.3, 0.5, 0.5)), material, dt=dt, **options
    )


@pytest.mark.parametrize("material", [RUBBER, cf.NeoHookean(2e5, 3e5)])
def test_the_solver_is_the_material_point_method(backend, material):
    problem = beam(material=material, damping=1)
    assert_close(problem.solve(25).values[-1], material_point_method(problem, 25), 1e-3)


def test_momentum_changes_by_gravity_alone():
    """A wall that moves away has struck the body. From then on it rings, and nothing acts on it."""
    rng = np.random.default_rng(0)
    points = cf.PointCloud.box((12, 8, 8), 0, (1.2, 0.8, 0.8)).points
    cloud = cf.PointCloud(
        points + rng.uniform(-0.02, 0.02, points.shape), rng.uniform(8e-4, 12e-4, len(points))
    )
    bat = cf.problems.Sphere((-0.6, 0.2, 0.4), 0.5, velocity=(2, 0, 0), friction=0)
    run = Particles(cloud, RUBBER, dt=0.005, gravity=(0, 0, -1), boundaries=[bat]).solve(140)
    velocities = np.diff(run.values[100:].astype(float), axis=0) / 0.005
    momenta = np.average(velocities, axis=1, weights=cloud.volumes)
    assert momenta[0, 0] > 1
    assert velocities.std(axis=1).max() > 0.1
    assert np.abs(momenta - momenta[0] - 0.005 * np.arange(40)[:, None] * (0, 0, -1)).max() < 2e-4


def test_a_column_rings_at_its_exact_frequency():
    cloud = cf.PointCloud.box((80, 4, 4), 0, (2, 0.1, 0.1))
    problem = Particles(
        cloud, cf.Corotated(2e5, 0), 1000, 0.002, 0, (1, 0, 0), [Grip((0.21, 0, 0), (1, 0, 0))]
    )
    tip = problem.solve(150).values[:, -1, 0]
    assert tip.argmax() * 0.002 == pytest.approx(2 * 1.8 / 20, rel=0.04)
    assert tip.max() == pytest.approx(1.8**2 / 400, rel=0.06)


def test_particles_come_to_rest_on_a_floor():
    run = beam(boundaries=[Plane((0, -0.4, 0), (0, 1, 0))], damping=8).solve(250)
    assert -0.4 < (run.points + run.values)[..., 1].min() < -0.2


def test_threads_and_repeats_change_nothing():
    problem, results = beam((52, 20, 20), dt=0.001), []
    for threads in (1, 2):
        cf.set_num_threads(threads)
        results.append(problem.solve(3).values)
    assert np.array_equal(*results)


@pytest.mark.parametrize("activation", ["elu", "sine"])
@pytest.mark.parametrize("material", [RUBBER, cf.NeoHookean(2e5, 3e5)])
def test_the_reduced_step_is_the_weak_form(backend, activation, material):
    import torch
    from oracles import as_function

    problem, field, q = (
        beam(material=material, boundaries=[]),
        random_field(activation=activation),
        [0.1, -0.2],
    )
    x = np.random.default_rng(0).random((37, 3)) / 2
    weights, g, jacobian = np.linspace(1, 2, 37), as_function(field), torch.func.jacrev
    dq, dx, mixed = (
        torch.vmap(f, (0, None))(torch.tensor(x), torch.tensor(q, dtype=torch.float64)).numpy()
        for f in (jacobian(g, 1), jacobian(g), jacobian(jacobian(g), 1))
    )
    force = np.einsum("s,sdr,d->r", weights, dq, problem.gravity)
    force -= np.einsum("s,sdm,sdmr->r", weights, stress_of(np.eye(3) + dx, material), mixed) / 1000
    expected = np.linalg.solve(np.einsum("s,sdi,sdj->ij", weights, dq, dq), force) * problem.dt
    simulator = cf.Simulator(field, problem, cf.Samples(x, weights), q, projection="linear")
    simulator.step()
    assert relative(simulator.latent_velocity, expected) < 1e-3


def test_bad_clouds_are_named():
    cloud = cf.PointCloud.box((4, 4, 4))
    for build, cause in (
        (lambda: cf.PointCloud(cloud.points, 0), "positive"),
        (lambda: cf.PointCloud(cloud.points, [1, 2]), "shape"),
        (lambda: Particles(cloud, RUBBER, cell_size=0.1), "fall apart"),
        (lambda: Particles(cf.PointCloud(1000 * cloud.points, 1e-3), RUBBER), "units"),
    ):
        with pytest.raises(cf.CromError, match=cause):
            build()
