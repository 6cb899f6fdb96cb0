"""A heat sink's thermal twin, in a control loop."""

import crom_fast as cf
import numpy as np
import skfem
from skfem.models import laplace, mass

mesh = skfem.MeshTri.init_tensor(np.linspace(0, 0.1, 61), np.linspace(0, 0.05, 31))
basis = skfem.Basis(mesh, skfem.ElementTriP1())
area, conduction = mass.assemble(basis), 0.06 * laplace.assemble(basis)
shares = area @ np.ones(basis.N)
chip = shares * (np.hypot(*(mesh.p.T - [0.03, 0.02]).T) < 0.008)
chip /= chip.sum()


def rate(u, p):
    lost = p.h * (u - 300) + 0.9 * 5.67e-8 * (u**4 - 300.0**4)
    return p.watts * chip - conduction @ u - shares * lost


equation = cf.Equation(
    rate,
    np.full(basis.N, 300.0),
    mesh.p.T,
    dt=1.0,
    steps=200,
    mass=2400 * area,
    parameters={"h": (5, 50)},
    inputs={"watts": (0, 8)},
    outputs=lambda u, p: {"chip": chip @ u},
)
model = cf.reduce(equation, tolerance=0.002)

twin, watts, readings, integral = cf.Simulator(model, parameters={"h": 20}), [], [], 0.0
for _ in range(200):
    miss = 330 - twin.outputs["chip"]
    integral = np.clip(integral + 0.02 * miss, 0, 8)
    watts.append(np.clip(0.3 * miss + integral, 0, 8))
    twin.set(watts=watts[-1])
    twin.step()
    readings.append(twin.outputs["chip"])

truth = equation.solve({"h": 20}, {"watts": watts}).values[1:, :, 0] @ chip
error = np.abs(readings - truth).max() / np.ptp(truth)
print(f"{readings[-1]:.2f} K, {error:.3%} off; estimated {twin.error_estimate:.3%}")
