"""Six parameters of a wall, found from twelve sensors by least squares."""

import crom_fast as cf
import numpy as np
import skfem
from scipy.optimize import least_squares
from skfem.models import laplace, mass

mesh = skfem.MeshTri().refined(5)
basis, cells = skfem.Basis(mesh, skfem.ElementTriP1()), mesh.t.T
elements, material = laplace.elemental(basis).tolocal(), (mesh.p.T[cells].mean(1) > 0.5) @ [1, 2]
rim = mass.assemble(basis.boundary(lambda x: x[1] > 0.999))
heater = mass.assemble(basis) @ (3e4 * np.exp(-np.square(mesh.p.T - 0.4).sum(axis=1) / 0.03))
places = [(x, y) for x in (0.1, 0.4, 0.65, 0.95) for y in (0.15, 0.6, 0.95)]
sensors = basis.probes(np.transpose(places))
ranges = {f"k{n}": (3, 12) for n in range(4)} | {"beta": (0, 1), "h": (5, 50)}


def rate(u, p):
    k = np.stack([p.k0, p.k1, p.k2, p.k3])[material] * np.exp(p.beta * u[cells].mean(1) / 500)
    flows = k[:, None] * np.einsum("eab,eb->ea", elements, u[cells])
    return heater - np.bincount(cells.ravel(), flows.ravel()) - p.h * (rim @ u)


equation = cf.Equation(
    rate,
    np.zeros(basis.N),
    mesh.p.T,
    fixed=(mesh.p[1] == 0, 0),
    parameters=ranges,
    outputs=lambda u, p: {f"sensor{n}": value for n, value in enumerate(sensors @ u)},
)
model = cf.reduce(equation, tolerance=0.001)

true = np.array([4, 9, 6, 10, 0.6, 17])
measured = sensors @ equation.solve(dict(zip(ranges, true, strict=True))).values.ravel()


def misses(values):
    batch = model.predict_batch(dict(zip(ranges, values, strict=True)))
    return np.ravel([*batch.outputs.values()]) - measured


def slopes(values):
    batch = model.predict_batch(dict(zip(ranges, values, strict=True)), gradients=True)
    return np.array([np.ravel([*each.values()]) for each in batch.gradients.values()])


low, high = np.transpose([*ranges.values()])
found = least_squares(misses, (low + high) / 2, slopes, (low, high), x_scale=high - low).x
error = np.abs((found - true) / (high - low)).max()
print(found.round(2), f"within {error:.2%} of the ranges")
