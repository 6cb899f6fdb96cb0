"""A finite-volume plume. Its own upwind fluxes are the term, numerical diffusion and all."""

import crom_fast as cf
import numpy as np

n, dt = 48, 0.004
cells = cf.Grid((n, n), (0.5 / n,) * 2, (1 - 0.5 / n,) * 2).points
chimney = 20 * np.exp(-np.square((cells - (0.2, 0.3)) / 0.06).sum(axis=1))
west, south = (np.roll(np.arange(n * n).reshape(n, n), 1, axis).ravel() for axis in (0, 1))


def rate(wind, here, from_west, from_south):
    return n * (wind * (from_west - here) + 0.3 * (from_south - here)) - here**2


def solve(wind):
    """The user's solver, which writes every fifth step."""
    frames = [np.zeros(n * n)]
    for _ in range(200):
        u = frames[-1]
        frames.append(u + dt * (rate(wind, u, u[west], u[south]) + chimney))
    return np.array(frames[::5])


def system(wind):
    def term(rows):
        columns = np.concatenate([rows, west[rows], south[rows]])
        return columns, lambda t, u: rate(wind, *u.reshape(3, -1))

    return cf.problems.System(
        cells, np.zeros(n * n), dt, load=chimney, term=term, integrator="euler"
    )


times = 5 * dt * np.arange(41)
runs = [cf.Snapshots(cells, solve(wind), times, system(wind)) for wind in (0.4, 0.5, 0.6, 0.7, 0.8)]
model = cf.reduce(runs, tolerance=0.01)
print(model.validation)

trajectory, truth = cf.Simulator(model, system(0.65)).run(200), solve(0.65)
found = trajectory.decode_all(np.arange(0, 201, 5))[..., 0]
error = np.linalg.norm(found - truth) / np.linalg.norm(truth - truth.mean())
print(f"error {error:.2%}, estimated as {trajectory.error_estimate:.2%}")
