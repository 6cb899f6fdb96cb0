"""A scikit-fem solver, reduced: trained on two meshes, and decoded on a third.

Heat diffuses over a disc with a cold rim, and a heater of varying power warms it.
"""

import crom_fast as cf
import numpy as np
import skfem
from numpy.typing import NDArray
from scipy.sparse.linalg import splu
from skfem.models import laplace, mass

DT, STEPS = 5e-4, 100


def bump(x: NDArray[np.float64], centre: float) -> NDArray[np.float64]:
    return np.exp(-8 * ((x[:, :1] - centre) ** 2 + x[:, 1:] ** 2)) * (
        1 - (x**2).sum(1, keepdims=True)
    )


def fem_solver(mesh: skfem.Mesh, power: float) -> cf.Snapshots:
    basis = skfem.Basis(mesh, skfem.ElementTriP2())
    x, free = basis.doflocs.T, basis.complement_dofs(basis.get_dofs())
    m, k = mass.assemble(basis), laplace.assemble(basis)
    crank_nicolson = splu((m + DT / 2 * k)[free][:, free].tocsc())
    frames = [bump(x, -0.3)]
    for _ in range(STEPS):
        u = frames[-1].copy()
        u[free] += crank_nicolson.solve(DT * (m @ (power * bump(x, 0.4)) - k @ u)[free])
        frames.append(u)
    return cf.Snapshots(x, frames, DT * np.arange(STEPS + 1))


coarse, fine = skfem.MeshTri.init_circle(3), skfem.MeshTri.init_circle(4)
runs = [
    fem_solver(mesh, power) for mesh, power in ((fine, 0), (coarse, 7), (fine, 14), (coarse, 20))
]
model = cf.train(runs, latent_dim=2, iterations=2000, width=32, depth=3)
model.samples = cf.select_samples(model, runs, count=40)

truth = fem_solver(skfem.MeshTri.init_circle(5), power=11)
problem = cf.problems.Custom(
    truth.points, truth.values[0], DT, lambda t, x, u: u.laplacian + 11 * bump(x, 0.4)
)
reduced = cf.Simulator(model, problem).run(STEPS).decode()
error = np.linalg.norm(reduced - truth.values[-1]) / np.linalg.norm(truth.values[-1])
print(f"final error on a third mesh, at an unseen power: {error:.2%}")
