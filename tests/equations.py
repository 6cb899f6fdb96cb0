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


def electrode(count=61):
    """A battery's salt, and a potential whose constraint (Butler and Volmer) has no linear part."""
    h = 1 / (count - 1)

    def divergence(flux, last):
        return np.diff(np.r_[0, flux, last]) / h

    def rate(u, p):
        salt, slopes = u["salt"], {name: np.diff(own) / h for name, own in u.items()}
        reaction = 2 * p.k * np.sqrt(salt) * np.sinh(u["potential"])
        current = (salt[1:] + salt[:-1]) / 2 * slopes["potential"]
        return {
            "salt": divergence(0.5 * slopes["salt"], -0.3 * p.current) + 0.3 * reaction,
            "potential": divergence(current, p.current) - reaction,
        }

    return {
        "rate": rate,
        "initial": {"salt": np.ones(count), "potential": np.zeros(count)},
        "dt": 0.02,
        "steps": 50,
        "mass": {"salt": 1},
        "parameters": {"k": (0.5, 3)},
        "inputs": {"current": (-1, 1)},
    }


def square_grid(n):
    """Its points, and the differences along its edges."""
    x, step = np.linspace(0, 1, n), sparse.diags([-1.0, 1.0], [0, 1], (n - 1, n))
    edges = sparse.vstack([sparse.kron(step, sparse.eye(n)), sparse.kron(sparse.eye(n), step)])
    return np.stack(np.meshgrid(x, x, indexing="ij"), -1).reshape(-1, 2), edges.tocsr()


def heated_by_a_current(n=25):
    """Steady. Newton's first step finds only the voltage, which then wakes the heat."""
    points, edges = square_grid(n)
    (x, y), means = points.T, abs(edges) / 2
    ends = np.flatnonzero(((x == 0) & (y < 0.3)) | ((x == 1) & (y > 0.5)))

    def rate(u, p):
        rise, drop = u["heat"] - 293, edges @ u["voltage"]
        current = sparse.diags(1 / (1 + p.alpha * (means @ rise))) @ drop
        heat = means.T @ (current * drop) - edges.T @ (edges @ rise) - 8 * rise / n**2
        return {"voltage": -edges.T @ current, "heat": heat}

    return {
        "rate": rate,
        "initial": {"voltage": np.zeros(n * n), "heat": np.full(n * n, 293.0)},
        "points": points,
        "fixed": {"voltage": (ends, lambda p: p.volts * x[ends])},
        "parameters": {"alpha": (0.001, 0.005), "volts": (10, 40)},
    }


def magnet(n=41):
    """Steady: a ring of iron that saturates, in air that is linear and a thousand times stiffer."""
    points, edges = square_grid(n)
    distances = np.abs(points - 0.5).max(axis=1)
    iron = np.abs(abs(edges) @ distances / 2 - 0.235) < 0.085
    coils = np.array([distances < 0.1, np.abs(points - [0.9, 0.5]).max(axis=1) < 0.06]) / n**2

    def rate(a, p):
        b = edges @ a
        saturation = (n * b) ** 6 / ((n * b) ** 6 + 4**6)
        reluctivity = np.where(iron, 1 / p.mu + (1 - 1 / p.mu) * saturation, 1)
        return p.inner * coils[0] - p.outer * coils[1] - edges.T @ (reluctivity * b)

    return {
        "rate": rate,
        "initial": np.zeros(n * n),
        "points": points,
        "fixed": (distances == 0.5, 0),
        "parameters": {"mu": (200, 2000), "inner": (0.2, 6), "outer": (0, 6)},
    }


def flame(n=16):
    """Two components in unlike units, which might be a vector's. The inlet starts cold."""
    points, edges = square_grid(n)
    inlet, spread = points[:, 0] == 0, -4 * edges.T @ edges
    jet = np.abs(points[inlet, 1] - 0.5) < 0.2

    def rate(u, p):
        burnt, grid = p.a * u[:, 1] * np.exp(3000 * (1 / 900 - 1 / u[:, 0])), u.reshape(n, -1)
        carried = n * np.diff(grid, axis=0, prepend=grid[:1]).reshape(-1, 2)
        return spread @ u - carried + np.outer(burnt, [2e4, -1])

    return {
        "rate": rate,
        "initial": np.tile([300.0, 0], (n * n, 1)),
        "points": points,
        "dt": 0.03,
        "steps": 50,
        "fixed": (inlet, np.where(jet[:, None], [900, 0.03], [300, 0])),
        "parameters": {"a": (1, 4)},
    }


def cantilever(cells=32):
    """Steady: a neo-Hookean beam that bends far, so that the mean of its shapes would buckle."""
    points = np.mgrid[: cells + 1, :5].reshape(2, -1).T / 4
    first = np.flatnonzero((points < points.max(axis=0)).all(axis=1))[:, None]
    corners = np.vstack([first + np.array([0, 5, 6]), first + np.array([0, 6, 1])])
    sides = (points[corners[:, 1:]] - points[corners[:, :1]]).swapaxes(1, 2)
    slopes, tip = [[-1, -1], [1, 0], [0, 1]] @ np.linalg.inv(sides), points[:, 0] == cells / 4

    def rate(u, p):
        f = np.eye(2) + np.einsum("eai,eaj->eij", u[corners], slopes)
        inverse, swelling = np.linalg.inv(f).swapaxes(1, 2), np.log(np.linalg.det(f))
        stress = p.mu * (f - inverse) + 2 * swelling[:, None, None] * inverse
        force = np.outer(tip / 5, [0, 1]) * -p.load
        np.add.at(force, corners, -np.einsum("eij,eaj->eai", stress, slopes) / 32)
        return force

    return {
        "rate": rate,
        "initial": np.zeros(points.shape),
        "points": points,
        "fixed": (points[:, 0] == 0, 0),
        "parameters": {"mu": (0.8, 1.5), "load": (0.001, 0.012)},
    }


def radiator(n=20):
    """Steady, from a guess of 3 K. There nothing radiates, so its level would float."""
    points, edges = square_grid(n)
    spot = np.exp(-np.square(points - 0.3).sum(axis=1) / 0.02)
    return {
        "rate": lambda u, p: p.flux * spot - p.k * (edges.T @ (edges @ u)) - 3e-8 * u**4,
        "initial": np.full(n * n, 3.0),
        "points": points,
        "parameters": {"k": (8, 80), "flux": (1e3, 2e4)},
    }


def voltage_source(count=100):
    """A lossy line, and the current that holds its end at a voltage."""
    mass, stiffness = linear_elements(np.linspace(0, 1, count))
    end = np.eye(count, 1)

    def rate(u, p):
        v = u["voltage"]
        flows = end @ u["current"] - p.conductance * (stiffness @ v) - mass @ v**3
        return {"voltage": flows, "current": v[:1] - p.source}

    return {
        "rate": rate,
        "initial": {"voltage": np.zeros(count), "current": np.zeros(1)},
        "mass": {"voltage": mass},
        "dt": 0.01,
        "steps": 100,
        "parameters": {"conductance": (0.05, 0.2)},
        "inputs": {"source": (-1, 1)},
    }


def integrated(rate, start, times):
    """(T, N), by SciPy."""
    options = {"t_eval": times, "rtol": 1e-9, "atol": 1e-11, "method": "LSODA"}
    return solve_ivp(rate, times[[0, -1]], start, **options).y.T


FAMILIES = [eddy_currents, tubular_reactor, taut_string, heated_cavity, viscous_wave, junction]
FAMILIES += [electrode, heated_by_a_current, magnet, flame, cantilever, radiator, voltage_source]
