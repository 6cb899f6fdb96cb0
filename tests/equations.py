"""Equations from several fields, as people write them. Each gives the arguments of
`cf.Equation`."""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from solvers import linear_elements


def eddy_currents(count=161):
    """A coil drives the vector potential in a sheet of iron that saturates."""
    x = np.linspace(0, 1, count) ** 1.2
    cells, lengths = np.c_[np.arange(count - 1), np.arange(1, count)], np.diff(x)
    mass = linear_elements(x)[0]
    coil = mass @ np.exp(-np.square((x - 0.3) / 0.1))
    flux, strength = [0, 0.5, 1, 1.3, 1.5, 1.7, 4], [0, 0.3, 0.7, 1.2, 1.9, 3.2, 25]

    def rate(a, p):
        b = (a[cells[:, 1]] - a[cells[:, 0]]) / lengths
        h = np.sign(b) * np.interp(np.abs(b), flux, strength)
        force = np.zeros(count)
        np.add.at(force, cells[:, 0], h)
        np.add.at(force, cells[:, 1], -h)
        return force + p.current * coil

    return {
        "rate": rate,
        "initial": np.zeros(count),
        "points": x[:, None],
        "dt": 0.01,
        "steps": 100,
        "mass": lambda du, p: p.conductivity * (mass @ du),
        "fixed": ([0, count - 1], 0),
        "parameters": {"conductivity": (0.5, 2)},
        "inputs": {"current": (-15, 15)},
        "outputs": lambda a, p: {"linkage": coil @ a},
    }


def tubular_reactor(count=100):
    """Two fields in unlike units, with Arrhenius' law, and an inlet whose temperature is an
    input."""
    dx = 1 / (count - 1)

    def transport(u):
        change = np.zeros_like(u)
        padded = np.pad(u, 1, mode="edge")
        change += 0.05 * np.diff(padded, 2) / dx**2
        change[1:] -= np.diff(u) / dx
        return change

    def rate(u, p):
        burnt = p.damkohler * u["fuel"] * np.exp(8 * (1 - 500 / u["heat"]))
        heat = transport(u["heat"]) + 6e4 * burnt - 2 * (u["heat"] - 500)
        return {"fuel": transport(u["fuel"]) - burnt, "heat": heat}

    return {
        "rate": rate,
        "initial": {"fuel": np.full(count, 1e-3), "heat": np.full(count, 500.0)},
        "points": np.linspace(0, 1, count)[:, None],
        "dt": 0.02,
        "steps": 100,
        "fixed": {"fuel": ([0], 1e-3), "heat": ([0], lambda p: 500 + p.preheat)},
        "parameters": {"damkohler": (0.5, 1.5)},
        "inputs": {"preheat": (-20, 20)},
        "outputs": lambda u, p: {"unburnt": u["fuel"][-1], "mean": u["heat"].mean()},
        "integrator": "bdf2",
    }


def taut_string(count=81):
    """Second order. Its tension grows with its length, which couples all points."""
    x = np.linspace(0, 1, count)
    mass, stiffness = linear_elements(x)
    pick = mass @ np.exp(-np.square((x - 0.3) / 0.1))

    def rate(u, p):
        stretch = np.sum(np.diff(u) ** 2) * (count - 1)
        return p.force * pick - (p.tension + 2 * stretch) * (stiffness @ u)

    return {
        "rate": rate,
        "initial": 0.1 * np.sin(np.pi * x),
        "points": x[:, None],
        "dt": 0.01,
        "steps": 200,
        "order": 2,
        "mass": mass,
        "damping": 0.8 * mass + 2e-3 * stiffness,
        "fixed": ([0, count - 1], 0),
        "parameters": {"tension": (1, 3)},
        "inputs": {"force": (-5, 5)},
        "outputs": lambda u, p: {"middle": u[count // 2]},
    }


def heated_cavity(n=18):
    """Buoyant flow by its vorticity, with the stream function as a constraint, on square arrays."""
    h = 1 / (n + 1)
    x = h * np.arange(1, n + 1)
    points = np.stack(np.meshgrid(x, x, indexing="ij"), -1).reshape(-1, 2)

    def laplacian(f):
        return (f[2:, 1:-1] + f[:-2, 1:-1] + f[1:-1, 2:] + f[1:-1, :-2] - 4 * f[1:-1, 1:-1]) / h**2

    def slopes(f):
        return (f[2:, 1:-1] - f[:-2, 1:-1]) / (2 * h), (f[1:-1, 2:] - f[1:-1, :-2]) / (2 * h)

    def rate(u, p):
        psi, omega = (np.pad(u[name].reshape(n, n), 1) for name in ("stream", "vorticity"))
        heat = np.pad(u["heat"].reshape(n, n), 1, "edge")
        heat[0], heat[-1] = 1, 0
        psi_x, psi_y = slopes(psi)

        def carried(f):
            f_x, f_y = slopes(f)
            return laplacian(f) - psi_y * f_x + psi_x * f_y

        return {
            "stream": (laplacian(psi) + omega[1:-1, 1:-1]).ravel(),
            "vorticity": (carried(omega) + p.rayleigh * slopes(heat)[0]).ravel(),
            "heat": carried(heat).ravel(),
        }

    rest, one = np.zeros(n * n), sparse.identity(n * n)
    return {
        "rate": rate,
        "initial": {"stream": rest, "vorticity": rest, "heat": 1 - points[:, 0]},
        "points": points,
        "dt": 0.002,
        "steps": 100,
        "mass": {"vorticity": one, "heat": one},
        "parameters": {"rayleigh": (500, 3000)},
        "outputs": lambda u, p: {"nusselt": (1 - u["heat"][:n]).mean() / h},
    }


def viscous_wave(count=128):
    """Burgers' equation by MUSCL with a minmod limiter, on a ring, with no points."""
    dx, x = 1 / count, (np.arange(count) + 0.5) / count

    def rate(u, p):
        back, ahead = u - np.roll(u, 1), np.roll(u, -1) - u
        slope = np.where(back * ahead > 0, np.sign(back) * np.minimum(abs(back), abs(ahead)), 0)
        flux = (u + slope / 2) ** 2 / 2 - p.viscosity * ahead / dx
        return (np.roll(flux, 1) - flux) / dx + 0.3 * np.sin(2 * np.pi * (x - p.t))

    return {
        "rate": rate,
        "initial": lambda p: 1 + p.height * np.sin(2 * np.pi * x),
        "dt": 0.001,
        "steps": 300,
        "parameters": {"viscosity": (0.01, 0.02), "height": (0.2, 0.5)},
        "integrator": "rk4",
    }


def junction(count=201):
    """Steady: the Poisson-Boltzmann equation, whose ends are held at a parameter."""
    x = np.linspace(0, 1, count)
    mass, stiffness = linear_elements(x)
    doping = np.tanh((x - 0.4) / 0.05)
    return {
        "rate": lambda u, p: mass @ (p.doping * doping - np.sinh(u)) - p.debye**2 * stiffness @ u,
        "initial": np.zeros(count),
        "points": x[:, None],
        "fixed": ([0, count - 1], lambda p: [-p.bias, 0]),
        "parameters": {"doping": (1, 10), "debye": (0.05, 0.2), "bias": (0, 2)},
        "outputs": lambda u, p: {"field": (u[81] - u[79]) / 0.01, "charge": np.sinh(u).mean()},
    }


def integrated(rate, start, times):
    """(T, N), by SciPy."""
    options = {"t_eval": times, "rtol": 1e-9, "atol": 1e-11, "method": "LSODA"}
    return solve_ivp(rate, times[[0, -1]], start, **options).y.T


FAMILIES = [eddy_currents, tubular_reactor, taut_string, heated_cavity, viscous_wave, junction]
