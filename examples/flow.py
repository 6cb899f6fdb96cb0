"""Navier-Stokes in a cavity whose lid is an input: two fields, a constraint, and BDF2."""

import crom_fast as cf
import numpy as np
import skfem
from skfem.helpers import grad
from skfem.models import laplace, mass

nodes = skfem.Basis(skfem.MeshTri().refined(4), skfem.ElementTriP2())
corners, points = nodes.with_element(skfem.ElementTriP1()), nodes.doflocs.T
area, diffusion = mass.assemble(nodes), laplace.assemble(nodes)
along = [skfem.BilinearForm(lambda u, v, w, k=k: grad(u)[k] * v) for k in (0, 1)]
slopes = [form.assemble(nodes) for form in along]
divergence = [form.assemble(nodes, corners) for form in along]
walls = nodes.get_dofs().all()
x, y = points[walls].T
lid = np.column_stack([16 * (x * (1 - x)) ** 2 * (y == 1), 0 * x])


def rate(u, p):
    v = u["velocity"]
    carried = sum(v[:, k, None] * (slopes[k] @ v) for k in (0, 1))
    pushed = np.column_stack([each.T @ u["pressure"] for each in divergence])
    return {
        "velocity": pushed - carried - diffusion @ v / p.reynolds,
        "pressure": divergence[0] @ v[:, 0] + divergence[1] @ v[:, 1],
    }


equation = cf.Equation(
    rate,
    {"velocity": 0 * points, "pressure": np.zeros(corners.N)},
    {"velocity": points, "pressure": corners.doflocs.T},
    dt=0.02,
    steps=100,
    mass={"velocity": area},
    fixed={"velocity": (walls, lambda p: p.speed * lid), "pressure": ([0], 0)},
    parameters={"reynolds": (50, 200)},
    inputs={"speed": (0, 1)},
    integrator="bdf2",
)
model = cf.reduce(equation)

case, signal = {"reynolds": 120}, {"speed": lambda t: np.sin(2 * t) ** 2}
trajectory, truth = model.predict(case, inputs=signal), equation.solve(case, signal).values
missed = trajectory.decode_all(field="velocity") - truth["velocity"]
error = np.linalg.norm(missed) / np.linalg.norm(truth["velocity"])
print(f"r = {model.latent_dim}, {error:.2%} off; estimated {trajectory.error_estimate:.2%}")
