"""An equation that the package does not know: Fisher's, du/dt = D u'' + growth u (1 - u)."""

import crom_fast as cf
import numpy as np
from numpy.typing import NDArray

D, DT, STEPS = 1e-3, 5e-3, 300
x = np.linspace(-1, 1, 401)
initial = 0.8 * np.exp(-100 * x**2)


def my_solver(growth: float) -> cf.Snapshots:
    u, frames = initial, [initial]
    for _ in range(STEPS):
        laplacian = np.diff(np.pad(u, 1, "edge"), 2) / (x[1] - x[0]) ** 2
        u = u + DT * (D * laplacian + growth * u * (1 - u))
        frames.append(u)
    return cf.Snapshots(x, frames, DT * np.arange(STEPS + 1), fisher(growth))


def fisher(growth: float) -> cf.problems.Custom:
    def rate(t: float, points: NDArray[np.float64], u: cf.FieldValues) -> NDArray[np.float32]:
        return D * u.laplacian + growth * u.value * (1 - u.value)

    return cf.problems.Custom(x, initial, DT, rate, needs=("laplacian",))


runs = [my_solver(growth) for growth in (2, 3, 4, 5)]
model = cf.train(runs, latent_dim=2, iterations=1500, width=24, depth=3)
model.samples = cf.select_samples(model, runs, count=24)

reduced = cf.Simulator(model, fisher(growth=3.6)).run(STEPS).decode()
truth = my_solver(growth=3.6).values[-1]
error = np.linalg.norm(reduced - truth) / np.linalg.norm(truth)
print(f"final error at an unseen growth rate: {error:.2%}")
