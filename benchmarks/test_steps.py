"""Forces and whole reduced steps against their rivals."""

import crom_fast as cf
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import rivals
import torch
from oracles import relative, twisted_bar
from test_authors import heat, read_field, solid

pytestmark = pytest.mark.section("Kernels")

STEPS = 100


def fewest_newton_iterations(mesh, displacement, material):
    """With which the rivals' forces are right to 1e-3."""
    truth = cf.elastic_forces(mesh, mesh.points + displacement, material)
    for iterations in range(1, 20):
        found = rivals.Forces(torch, mesh, material, iterations)(torch.tensor(displacement))
        if relative(found.numpy(), truth) < 1e-3:
            return iterations
    raise AssertionError("Newton's polar iteration does not converge")


def test_forces(race):
    problem = twisted_bar(shape=(82, 29, 28))
    mesh, material, displacement = problem.mesh, problem.material, problem.solve(60).values[-1]
    iterations = fewest_newton_iterations(mesh, displacement, material)
    eager = rivals.Forces(torch, mesh, material, iterations)
    compiled, jitted = (
        torch.compile(eager.__call__),
        jax.jit(rivals.Forces(jnp, mesh, material, iterations).__call__),
    )
    tensor, array, positions = (
        torch.tensor(displacement),
        jnp.asarray(displacement),
        mesh.points + displacement,
    )
    others = {
        "PyTorch": lambda: eager(tensor),
        "torch.compile": lambda: compiled(tensor),
        "JAX": lambda: jitted(array).block_until_ready(),
    }
    for job in others.values():
        assert relative(job(), cf.elastic_forces(mesh, positions, material)) < 1e-3
    race.run(lambda: cf.elastic_forces(mesh, positions, material), others)
    race.speedup("elastic forces", 15, over="JAX")
    race.speedup("the same", 3)


def race_loops(race, simulator, build_step):
    def ours():
        simulator.reset()
        return simulator.run(STEPS).latents[-1]

    others, field, points = (
        rivals.time_loops(build_step, STEPS),
        simulator.model.field,
        simulator.problem.points,
    )
    for name, job in others.items():
        assert relative(field(points, job()), field(points, ours())) < 2e-3, name
    return race.run(ours, others)


def test_solid_step(race, networks):
    data = np.load(networks / "solid.npz")
    field, problem, chosen = read_field(data), solid(data), data["samples"]
    iterations = fewest_newton_iterations(problem.mesh, np.float32(data["final"]), problem.material)
    sides = np.select([problem.points[chosen, 0] < -3, problem.points[chosen, 0] > -1], [-1.0, 1.0])
    per_mass = problem.dt / (problem.density * problem.mesh.vertex_volumes[chosen])

    def build_step(xp):
        network, forces = (
            rivals.Network(xp, field),
            rivals.Forces(xp, problem.mesh, problem.material, iterations),
        )
        points, samples, side, gain = rivals.arrays(xp, problem.points, chosen, sides, per_mass)

        def step(q, velocity):
            (u,), (_, jacobian) = network.value(points, q), network.dq(points[samples], q)
            free = (
                velocity * (1 - problem.dt * problem.damping) + gain[:, None] * forces(u)[samples]
            )
            p = points[samples] + u[samples]
            held = xp.stack([4 * side, -11.3097 * side * p[:, 2], 11.3097 * side * p[:, 1]], 1)
            w = rivals.least_squares(xp, jacobian, xp.where(side[:, None] == 0, free, held))
            return q + problem.dt * w, jacobian @ w

        return step, tuple(rivals.arrays(xp, data["latents"][0], np.zeros((len(chosen), 3))))

    race_loops(race, cf.Simulator(field, problem, chosen, data["latents"][0]), build_step)
    race.speedup("the authors' solid", 2)


def test_heat_step(race, networks):
    data = np.load(networks / "heat.npz")
    field, problem, chosen = read_field(data), heat(data), data["samples"]
    gains = problem.dt * problem.diffusivity[chosen] * ((chosen > 0) & (chosen < 500))[:, None]

    def build_step(xp):
        network, (x, gain) = (
            rivals.Network(xp, field),
            rivals.arrays(xp, problem.points[chosen], gains),
        )

        def step(q):
            value, laplacian = network.laplacian(x, q)
            target = value + gain * laplacian
            for _ in range(2):  # the fewest that give the same answer, with no line search
                value, jacobian = network.dq(x, q)
                q = q + rivals.least_squares(xp, jacobian, target - value)
            return (q,)

        return step, tuple(rivals.arrays(xp, data["latents"][0]))

    simulator = cf.Simulator(
        field, problem, chosen, data["latents"][0], None, "gauss-newton", "analytic"
    )
    race_loops(race, simulator, build_step)
    race.speedup("the authors' heat", 2)
