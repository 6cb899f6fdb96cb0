"""Small solvers that owe nothing to the package. Each gives its frames, and its own operators."""

import crom_fast as cf
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

System = cf.problems.System


def variation_error(found, truth):
    """The measure of a tolerance, for the worst component."""
    truth = np.asarray(truth, float).reshape(found.shape)
    squares = np.square(found - truth).mean(axis=(0, 1))
    return float(np.sqrt(squares / truth.var(axis=(0, 1))).max())


def linear_elements(x):
    """The mass and the stiffness of a line."""
    h = np.diff(x)
    sums = lambda a: np.r_[a, 0] + np.r_[0, a]  # noqa: E731
    mass = sparse.diags([h / 6, sums(h / 3), h / 6], [-1, 0, 1], format="csr")
    return mass, sparse.diags([-1 / h, sums(1 / h), -1 / h], [-1, 0, 1], format="csr")


def run_of(system, frames, every=1, **parameters):
    times = system.dt * np.arange(len(frames))
    return cf.Snapshots(
        system.points, frames[::every], times[::every], system, parameters=parameters
    )


def driven_rod(conductivity, drive=1.0, source=0.0, every=1, count=161):
    """Backward Euler on a graded mesh, at 300 K, with one end's temperature swinging."""
    x, dt = np.linspace(0, 1, count) ** 1.3, 0.005
    mass, stiffness = linear_elements(x)
    load = source * mass @ np.exp(-np.square((x - 0.7) / 0.05))

    def end(t):
        return 300 + 20 * drive * np.sin(12 * t)

    matrix = (mass + dt * conductivity * stiffness).tolil()
    matrix[0] = np.eye(1, count)
    solve, frames = splu(matrix.tocsc()).solve, [300 + 10 * np.sin(np.pi * x / 2) ** 2]
    for step in range(1, 121):
        frames.append(solve(np.r_[end(step * dt), (mass @ frames[-1] + dt * load)[1:]]))
    fixed = [0], lambda t: [[end(t)]]
    system = System(x, frames[0], dt, mass, conductivity * stiffness, load, fixed=fixed)
    return run_of(system, np.array(frames), every, conductivity=conductivity)


def string(tension, pluck=0.4, damping=0.3):
    """Newmark's average acceleration, written with accelerations, between held ends."""
    x, dt = np.linspace(0, 1, 121), 0.01
    mass, stiffness = linear_elements(x)
    m, k = mass[1:-1, 1:-1], tension * stiffness[1:-1, 1:-1]
    start = np.exp(-np.square((x - pluck) / 0.12)) * np.sin(np.pi * x)
    kick = 0.5 * np.sin(2 * np.pi * x)
    u, v, frames = start[1:-1], kick[1:-1], [start]
    a = splu(m.tocsc()).solve(-k @ u - damping * m @ v)
    solve = splu((m * (1 + dt / 2 * damping) + dt**2 / 4 * k).tocsc()).solve
    for _ in range(120):
        u, v = u + dt * v + dt**2 / 4 * a, v + dt / 2 * a
        a = solve(-k @ u - damping * m @ v)
        u, v = u + dt**2 / 4 * a, v + dt / 2 * a
        frames.append(np.r_[0, u, 0])
    second = {"order": 2, "damping": damping * mass, "velocity": kick}
    system = System(x, start, dt, mass, tension * stiffness, fixed=([0, 120], 0), **second)
    return run_of(system, np.array(frames), tension=tension)


def reactor(rate, units=(1e3, 1e-5), count=120):
    """A temperature and a fuel in unlike units, which react. Forward Euler, four steps a frame."""
    x, dt, units = (np.arange(count) + 0.5) / count, 0.001, np.array(units)
    spread = count * linear_elements(x)[1]
    stiffness = sparse.kron(spread, np.diag([0.02, 0.005]), format="csr")

    def reaction(t, u):
        heat, fuel = (u / units).T
        return rate * (fuel * heat**2)[:, None] * [0.5, -1] * units

    frames = [np.column_stack([0.3 + np.exp(-np.square(x / 0.2)), np.ones(count)]) * units]
    for _ in range(400):
        u = frames[-1]
        frames.append(u + dt * (reaction(0, u) - (stiffness @ u.ravel()).reshape(u.shape)))
    operators = {"stiffness": stiffness, "term": lambda rows: (rows, reaction)}
    system = System(x, frames[0], dt, integrator="euler", **operators)
    return run_of(system, np.array(frames), 4, rate=rate)


def ring(speed, steps=200, width=0.05, count=400, source=0.0):
    """Upwind finite volumes carry a pulse around a periodic line."""
    x, dt = (np.arange(count) + 0.5) / count, 0.6 / count
    shift = sparse.eye(count, k=-1) + sparse.eye(count, k=count - 1)
    stiffness, load = speed * count * (sparse.eye(count) - shift), source * np.cos(2 * np.pi * x)
    frames = [np.exp(-np.square((x - 0.25) / width))]
    for _ in range(steps):
        frames.append(frames[-1] + dt * (load - stiffness @ frames[-1]))
    system = System(x, frames[0], dt, stiffness=stiffness, load=load, integrator="euler")
    return run_of(system, np.array(frames), speed=speed)


def without_problem(run):
    return cf.Snapshots(run.points, run.values, run.times, parameters=run.parameters)


def reduced_run(model, run, **options):
    """The trajectory, and its error."""
    steps = np.rint(run.times / (options.get("dt") or run.problem.dt)).astype(int)
    trajectory = cf.Simulator(model, run.problem, **options).run(steps[-1])
    return trajectory, variation_error(trajectory.decode_all(steps), run.values)
