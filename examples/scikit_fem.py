"""A scikit-fem solver: a hot plate cools through its rim, and radiates from its faces."""

import crom_fast as cf
import numpy as np
import skfem
from scipy.sparse.linalg import splu
from skfem.models import laplace, mass

basis = skfem.Basis(skfem.MeshTri.init_lshaped().refined(4), skfem.ElementTriP1())
M, rim, K = mass.assemble(basis), mass.assemble(basis.boundary()), 0.05 * laplace.assemble(basis)
areas, start, dt = M @ np.ones(basis.N), np.full(basis.N, 900.0), 0.02


def radiation(u, rows=slice(None)):
    return -4e-10 * areas[rows] * (u**4 - 300.0**4)


def solve(h):
    """The user's solver: backward Euler, with the radiation iterated."""
    step, frames = splu((M + dt * (K + h * rim)).tocsc()).solve, [start]
    for _ in range(100):
        u = frames[-1]
        for _ in range(4):
            u = step(M @ frames[-1] + dt * (h * rim @ np.full(basis.N, 300.0) + radiation(u)))
        frames.append(u)
    return np.array(frames)


def system(h):
    def term(rows):
        return rows, lambda t, u: radiation(u[:, 0], rows)

    load = h * rim @ np.full(basis.N, 300.0)
    return cf.problems.System(basis.doflocs.T, start, dt, M, K + h * rim, load, term=term)


times = dt * np.arange(101)
runs = [cf.Snapshots(basis.doflocs.T, solve(h), times, system(h)) for h in (0.05, 0.15, 0.5, 1.5)]
model = cf.reduce(runs, tolerance=0.01)
print(model.validation)

trajectory, truth = cf.Simulator(model, system(0.3)).run(100), solve(0.3)
error = np.linalg.norm(trajectory.decode_all()[..., 0] - truth) / np.linalg.norm(
    truth - truth.mean()
)
print(f"error {error:.2%}, estimated as {trajectory.error_estimate:.2%}")
