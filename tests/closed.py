"""Solvers of which only the results are used. Each gives the arguments of `cf.Snapshots`."""

import numpy as np
import skfem
from scipy.linalg import eigh, solve_banded
from scipy.spatial import Delaunay
from scipy.stats import qmc
from skfem.models import laplace, unit_load

X = np.linspace(0, 1, 121)
TIMES = 0.01 * np.arange(201)


def signal(seed, times=TIMES):
    """Steps and waves between 0 and 1, one value for each step."""
    rng = np.random.default_rng(seed)
    levels = rng.random(len(times)).repeat(rng.integers(3, 25, len(times)))[: len(times) - 1]
    return 0.7 * levels + 0.3 * np.sin(rng.uniform(3, 20) * times[:-1]) ** 2


def radiating_fin(power, k=None, times=TIMES):
    """It starts at 300 K, is heated near one end, and radiates."""
    weight, heater = 0.01 * (k or 0.3) / X[1] ** 2, np.exp(-np.square((X - 0.2) / 0.1))
    bands = np.array([[-weight], [1 + 2 * weight], [-weight]]).repeat(len(X), axis=1)
    bands[1, [0, -1]] -= weight
    frames = [np.full(len(X), 300.0)]
    for watts in power:
        u = frames[-1]
        frames.append(
            solve_banded((1, 1), bands, u + 0.01 * (1500 * watts * heater - 6e-9 * (u**4 - 300**4)))
        )
    run = {"points": X[:, None], "values": np.array(frames)[..., None], "times": times}
    return run | {"inputs": {"power": power}, "parameters": k and {"k": k}}


def shaken_beam(force, times=TIMES):
    """A lightly damped cantilever, pushed at its tip. Only the displacements are saved."""
    n, x = 30, np.linspace(0, 1, 31)[1:]
    bending = (np.eye(n) - 2 * np.eye(n, k=-1) + np.eye(n, k=-2)) * n**2
    squares, modes = eigh(4 * bending.T @ bending)
    roots = np.sqrt(squares) * (-0.03 + 1j)
    decay, state, frames = np.exp(0.01 * roots), np.zeros(n, complex), [np.zeros(n)]
    for newtons in force:
        state = decay * state + (decay - 1) / roots * modes[-1] * newtons
        frames.append(modes @ (state.imag / roots.imag))
    run = {"points": x[:, None], "values": np.array(frames)[..., None], "times": times}
    return run | {"inputs": {"force": force}}


def _heated(mesh, element, named):
    """Poisson's problem, cooled at x = 0."""
    basis = skfem.Basis(mesh, element)
    cooled = basis.get_dofs(lambda x: x[0] < 1e-9)
    u = skfem.solve(*skfem.condense(laplace.assemble(basis), unit_load.assemble(basis), D=cooled))
    run = {"points": mesh.p.T, "values": u[None, :, None], "times": [0]}
    return run | {"cells": mesh.t.T, "parameters": named}


def holed_sheet(radius, place, holes=1):
    """Meshed anew for each design."""
    count, centres = round(140 * radius), [(place, 0.5), (1.7, 0.5)][:holes]
    phases = 2 * np.pi * np.arange(count) / count
    grid = np.stack(np.meshgrid(np.linspace(0, 2, 41), np.linspace(0, 1, 21)), -1).reshape(-1, 2)

    def outside(points, margin):
        return np.all([np.hypot(*(points - centre).T) > margin for centre in centres], axis=0)

    rims = [centre + radius * np.c_[np.cos(phases), np.sin(phases)] for centre in centres]
    points = np.vstack([grid[outside(grid, radius + 0.03)], *rims])
    cells = Delaunay(points).simplices
    cells = cells[outside(points[cells].mean(axis=1), 0.99 * radius)]
    mesh = skfem.MeshTri(points.T.copy(), cells.T.copy())
    return _heated(mesh, skfem.ElementTriP1(), {"radius": radius, "place": place})


def tapered_bracket(length, taper):
    """In 3-D, with as many layers as its length needs."""
    across = np.linspace(-0.25, 0.25, 6)
    box = skfem.MeshTet.init_tensor(np.linspace(0, length, round(12 * length)), across, across)
    x, y, z = box.p
    mesh = skfem.MeshTet(np.array([x, y * (1 - taper * x / length), z + 0.1 * x * x]), box.t)
    return _heated(mesh, skfem.ElementTetP1(), {"length": length, "taper": taper})


def cooled_strip(speed, k, power, place):
    """A coolant carries a source's heat along, from an inlet at 20 degrees."""
    drift, spread = speed / X[1], k / X[1] ** 2
    bands = np.array([[-spread], [2 * spread + drift + 1], [-spread - drift]]).repeat(
        len(X), axis=1
    )
    bands[1, -1] -= spread
    rise = solve_banded((1, 1), bands, power * np.exp(-np.square((X - place) / 0.08)))
    named = {"speed": speed, "k": k, "power": power, "place": place}
    return {
        "points": X[:, None],
        "values": 20 + rise[None, :, None],
        "times": [0],
        "parameters": named,
    }


def designs(count, lower, upper, seed):
    """Spread evenly in their logarithms."""
    shares = qmc.LatinHypercube(len(lower), seed=seed).random(count)
    return np.exp(qmc.scale(shares, np.log(lower), np.log(upper))).tolist()


STRIP = (0.3, 0.003, 100, 0.3), (10, 0.03, 1000, 0.7)
