"""A whole field from a few noisy sensors: autograd finds the q whose field matches them."""

import crom_fast as cf
import numpy as np
import torch

grid, rng = cf.Grid(shape=(48, 48), lower=(0, 0), upper=(1, 1)), np.random.default_rng(0)
x, y = grid.points.T


def plate(diffusivity: float, tilt: float) -> cf.Snapshots:
    initial = np.sin(np.pi * x) * np.sin(np.pi * y) * (1 + tilt * np.cos(3 * np.pi * x))
    return cf.problems.Diffusion(grid, diffusivity, initial, dt=1e-4).solve(100)


model = cf.train([plate(nu, tilt) for nu in (0.3, 1) for tilt in (-1, 1)], 3, decoder="linear")

truth = plate(0.6, 0.7).values[40]
sensors = rng.choice(len(truth), 12, replace=False)
readings = torch.tensor(truth[sensors] + 0.01 * rng.standard_normal((12, 1)))

field = model.field.to_torch()
q = torch.tensor(np.concatenate(model.latents).mean(axis=0), requires_grad=True)
optimizer = torch.optim.LBFGS([q], max_iter=100, line_search_fn="strong_wolfe")


def misfit() -> torch.Tensor:
    optimizer.zero_grad()
    loss = (field(grid.points[sensors], q) - readings).square().sum()
    loss.backward()
    return loss


optimizer.step(misfit)
recovered = field(grid.points, q).detach().numpy()
error = np.linalg.norm(recovered - truth) / np.linalg.norm(truth)
print(f"error at all {len(truth):,} points, from 12 sensors: {error:.2%}")
