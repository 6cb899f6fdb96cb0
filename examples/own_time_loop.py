"""The method's three steps, called from your own time loop, which adds a term of its own."""

import crom_fast as cf
import numpy as np

grid = cf.Grid(shape=(101,), lower=(0,), upper=(1,))
slow, fast = np.sin(np.pi * grid.points), np.sin(4 * np.pi * grid.points)
runs = [
    cf.problems.Diffusion(grid, 1, size * (slow + fast), 4e-5).solve(200) for size in (0.5, 0.75, 1)
]
model = cf.train(runs, latent_dim=2, iterations=1500, width=24, depth=3)
model.samples = cf.select_samples(model, runs, count=16)

cooling = 40
sim = cf.Simulator(model, cf.problems.Diffusion(grid, 1, slow + fast, 4e-5))
for _ in range(200):
    u = sim.evaluate()  # the field at sim.points
    rate = sim.update() - cooling * u.value  # the PDE there, and Newton cooling
    sim.project(rate)  # the q that follows it

t = sim.time
truth = np.exp(-cooling * t) * (np.exp(-(np.pi**2) * t) * slow + np.exp(-16 * np.pi**2 * t) * fast)
error = np.linalg.norm(model.field(grid.points, sim.q) - truth) / np.linalg.norm(truth)
print(f"final error against the exact solution: {error:.2%}")
