"""Things that travel. Each gives the arguments of `cf.Equation`."""

import numpy as np


def shock_tube(cells=300):
    """Burgers' shock enters from the left, at a speed that the inflow and a source set."""
    x = (np.arange(cells) + 0.5) / cells

    def rate(u, p):
        flux = np.concatenate([p.inflow**2 * np.ones(1), u * u]) / 2
        return p.source * x - np.diff(flux) * cells

    return {
        "rate": rate,
        "initial": np.full(cells, 0.2),
        "points": x[:, None],
        "dt": 0.5 / cells,
        "steps": 2 * cells,
        "integrator": "euler",
        "parameters": {"inflow": (1.0, 1.4), "source": (0.0, 0.3)},
        "outputs": lambda u, p: {"energy": (u * u).mean()},
    }


def plane_shocks(cells=100):
    """The benchmark of Barnett, Farhat and Maday (2023): Burgers' equation for two components."""
    line = (np.arange(cells) + 0.5) * 100 / cells
    x, y = np.meshgrid(line, line, indexing="ij")

    def rate(u, p):
        u = u.reshape(cells, cells, 2)
        first = np.array([1.0, 0])
        entering = p.inflow**2 * np.tile(first, (1, cells, 1))
        along = np.diff(np.concatenate([entering, u * u[..., :1]]), axis=0)
        across = np.diff(np.pad(u * u[..., 1:], ((0, 0), (1, 0), (0, 0))), axis=1)
        source = 0.02 * np.exp(p.growth * x)[..., None] * first
        return (source - (along + across) * cells / 200).reshape(-1, 2)

    return {
        "rate": rate,
        "initial": np.ones((cells**2, 2)),
        "points": np.c_[x.ravel(), y.ravel()],
        "dt": 0.05,
        "steps": 500,
        "integrator": "crank-nicolson",
        "parameters": {"inflow": (4.25, 5.5), "growth": (0.015, 0.03)},
    }


def reflected_wave(cells=600):
    """A narrow pulse splits, and both halves come back from the fixed ends."""
    x = (np.arange(cells) + 1) / (cells + 1)
    return {
        "rate": lambda u, p: p.speed**2 * np.diff(np.pad(u, 1), 2) * (cells + 1) ** 2,
        "initial": np.exp(-np.square((x - 0.35) / 0.008)),
        "points": x[:, None],
        "dt": 0.002,
        "steps": 500,
        "order": 2,
        "parameters": {"speed": (0.8, 1.2)},
    }


def rotating_blob(cells=64):
    """It goes round about once, and spreads."""
    line = (np.arange(cells) + 0.5) / cells - 0.5
    x, y = np.meshgrid(line, line, indexing="ij")

    def rate(u, p):
        u = np.pad(u.reshape(cells, cells), 1)
        across, up = u[2:, 1:-1] - u[:-2, 1:-1], u[1:-1, 2:] - u[1:-1, :-2]
        around = u[2:, 1:-1] + u[:-2, 1:-1] + u[1:-1, 2:] + u[1:-1, :-2] - 4 * u[1:-1, 1:-1]
        return (p.spin * (y * across - x * up) * cells / 2 + p.nu * around * cells**2).ravel()

    return {
        "rate": rate,
        "initial": np.exp(-((x - 0.3) ** 2 + y**2) / 0.04**2).ravel(),
        "points": np.c_[x.ravel(), y.ravel()],
        "dt": 0.0025,
        "steps": 400,
        "integrator": "rk4",
        "parameters": {"spin": (5.0, 7.0), "nu": (3e-4, 8e-4)},
    }


def moving_heat_source(cells=800):
    """A narrow torch crosses a rod that cools fast."""
    x = (np.arange(cells) + 0.5) / cells

    def rate(u, p):
        torch = p.power * np.exp(-np.square((x - 0.1 - p.speed * p.t) / 0.004))
        return 1e-4 * np.diff(np.pad(u, 1, "edge"), 2) * cells**2 - 30 * u - 30 * u**4 + torch

    return {
        "rate": rate,
        "initial": np.zeros(cells),
        "points": x[:, None],
        "dt": 0.002,
        "steps": 500,
        "parameters": {"speed": (0.5, 0.8), "power": (60.0, 120.0)},
        "outputs": lambda u, p: {"heat": u.mean()},
    }
