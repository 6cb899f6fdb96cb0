"""Families of runs on which the error estimates are put to the test.

Each yields `Outcome`s of results that took no part in making its model.
"""

import itertools
import warnings
from functools import partial
from typing import NamedTuple

import crom_fast as cf
import families
import numpy as np
import solvers
from crom_fast.problems import Custom, Diffusion, Force, Grip, Plane, Solid, System
from scipy import sparse
from scipy.stats import qmc

TOLERANCE = 0.01
X, TIMES = np.linspace(0, 1, 161), np.linspace(0, 1, 41)
LAPLACIAN = sparse.diags([-1.0, 2, -1], [-1, 0, 1], (161, 161), "csr") * 160**2


class Outcome(NamedTuple):
    error: float
    estimate: float
    trusted: bool
    inside: bool
    """Whether it lies within the trained range."""

    @classmethod
    def of(cls, trajectory, truth, inside=True):
        found, truth = trajectory.decode_all(), np.asarray(truth, float)
        error = solvers.variation_error(found, truth)
        if trajectory.problem.traits.vector:
            spread = truth - truth.mean(axis=(0, 1))
            error = np.linalg.norm(found - truth) / np.linalg.norm(spread)
        estimate = trajectory.error_estimate
        return cls(error, np.nan if estimate is None else estimate, trajectory.trusted, inside)

    @property
    def excess(self):
        """Of a trusted result: its error over the larger of its estimate and the tolerance."""
        return self.trusted * self.error / np.fmax(self.estimate, TOLERANCE)


def reduced(runs, seed, decoder="linear", **options):
    with warnings.catch_warnings(action="ignore"):
        return cf.reduce(runs, TOLERANCE, decoder=decoder, seed=seed, progress=False, **options)


def bump(centre, width):
    return np.exp(-np.square((X - centre) / width))


# Predictions. A solver takes parameters between 0 and 1, and the times.


def cooling(p, t):
    waves = np.pi * np.array([1, 2, 5])
    return np.exp(-0.01 * 30 ** p[0] * np.outer(t, waves**2)) @ np.sin(np.outer(waves, X))


def fin(p, t):
    m, power, slope, speed = 1 + 4 * p[0], *np.r_[p[1:], 0.5, 0.5, 0.5][:3]
    shape = np.cosh(m * (1 - X)) / np.cosh(m) * (1 + (slope - 0.5) * X)
    return (1 + 3 * power) * np.outer(1 - np.exp(-(1 + m) * (0.75 + speed / 2) * t), shape)


def layers(p, t):
    """Steady heat in a wall of layers, of which the first matter most."""
    conductivities = 1 + 2 * np.asarray(p) / (1 + np.arange(len(p)))
    flux = 1.2 - X
    rise = np.cumsum(flux / conductivities[(X * 0.9999 * len(p)).astype(int)]) / len(X)
    return np.tile(rise, (len(t), 1))


def front(p, t):
    return np.tanh((X - 0.2 - (0.2 + 0.4 * p[0]) * t[:, None]) / (0.04 + 0.06 * p[-1]))


def resonance(p, t):
    drive, modes = 0.5 + 2 * p[0], np.arange(1, 4)
    gains = 1 / (modes**2 - drive**2 + 0.3j * drive)
    return np.outer(np.exp(2j * np.pi * t), gains @ np.sin(np.pi * np.outer(modes, X))).real


def buckling(p, t):
    load = 0.1 + 1.9 * p[0]
    return np.outer(1 + t, np.sqrt(max(load - 0.8 - 0.4 * p[-1], 0)) * np.sin(np.pi * X) + load * X)


def snapping(p, t):
    return np.outer(1 + t, (p[0] > 0.43) * 0.4 * np.sin(np.pi * X) + (1 + p[0]) * X)


def hot_spot(p, t):
    return 300 + np.outer(
        t, X * (1 + p[0]) + 30 * np.exp(2 * p[-1]) * bump(0.6 + 0.01 * p[0], 0.01)
    )


def two_units(p, t):
    return np.stack([1e5 + 1e3 * fin(p, t), 1e-4 * front(p, t / 4)], axis=-1)


def switched(p, t):
    level = np.where(t <= 0.5, 1 - np.exp(-8 * t), 0.2 * np.exp(4 - 8 * t))
    return np.outer(level, np.sin(np.pi * X ** (1 + p[0])))


def scattered(count, dimensions):
    return lambda rng: qmc.LatinHypercube(dimensions, seed=rng).random(count)


def grid(*counts):
    return lambda _: np.array([*itertools.product(*(np.linspace(0, 1, n) for n in counts))])


def one_at_a_time(dimensions, base):
    steps = (np.linspace(0, 1, 5)[:, None] - base) * np.eye(dimensions)[:, None]
    return lambda _: np.unique(base + steps.reshape(-1, dimensions), axis=0)


def kept(design, test):
    return lambda rng: np.array([p for p in design(rng) if test(p)])


def close_pairs(design):
    return lambda rng: (rows := np.repeat(design(rng), 2, axis=0)) + 1e-4 * rng.random(rows.shape)


def predictions(solver, design, seed, times=TIMES, wanted=TIMES, noise=0.0, count=40):
    rng, names = np.random.default_rng(seed), "abcdefghijkl"
    rows = design(rng)

    def frames(p, at):
        clean = solver(p, at)
        return clean + noise * clean.std() * rng.standard_normal(clean.shape)

    def named(p):
        return dict(zip(names, (1 + p).tolist(), strict=False))

    runs = [cf.Snapshots(X, frames(p, times), times, parameters=named(p)) for p in rows]
    model = reduced(runs, seed)
    for p in rng.uniform(rows.min(axis=0), rows.max(axis=0), (count, rows.shape[1])):
        yield Outcome.of(model.predict(named(p), wanted), frames(p, wanted))


STEADY = {"times": TIMES[:1], "wanted": TIMES[:1]}
PREDICTIONS = {
    "3 runs in a line": partial(predictions, fin, grid(3)),
    "7 runs in a line": partial(predictions, cooling, grid(7)),
    "6 scattered in 1": partial(predictions, cooling, scattered(6, 1)),
    "a grid of 4 by 3": partial(predictions, fin, grid(4, 3)),
    "12 scattered in 2": partial(predictions, fin, scattered(12, 2)),
    "24 scattered in 4": partial(predictions, fin, scattered(24, 4)),
    "40 scattered in 6": partial(predictions, layers, scattered(40, 6), **STEADY),
    "30 scattered in 12": partial(predictions, layers, scattered(30, 12), **STEADY),
    "150 scattered in 12": partial(predictions, layers, scattered(150, 12), **STEADY),
    "one at a time, from a corner": partial(predictions, fin, one_at_a_time(2, 0)),
    "one at a time, in 4": partial(predictions, fin, one_at_a_time(4, 0.5)),
    "a wide gap": partial(predictions, cooling, kept(grid(26), lambda p: not 0.17 < p[0] < 1)),
    "a gap in 2": partial(
        predictions, front, kept(scattered(40, 2), lambda p: abs(p[0] - 0.5) > 0.25)
    ),
    "close pairs": partial(predictions, fin, close_pairs(scattered(8, 2))),
    "close pairs with noise": partial(predictions, cooling, close_pairs(grid(6)), noise=0.002),
    "an empty corner": partial(predictions, fin, kept(scattered(40, 3), lambda p: p.sum() < 1.4)),
    "a travelling front": partial(predictions, front, scattered(20, 2)),
    "a resonance": partial(predictions, resonance, scattered(16, 1)),
    "buckling": partial(predictions, buckling, scattered(9, 1)),
    "buckling in 2": partial(predictions, buckling, scattered(30, 2)),
    "a snap": partial(predictions, snapping, scattered(12, 1)),
    "a small hot spot": partial(predictions, hot_spot, scattered(10, 2)),
    "two units": partial(predictions, two_units, scattered(14, 2)),
    "few frames": partial(predictions, cooling, grid(7), times=np.linspace(0, 1, 6)),
    "other times": partial(predictions, front, grid(12), times=np.linspace(0, 1, 14)),
    "a switch between frames": partial(predictions, switched, grid(5), times=np.linspace(0, 1, 30)),
    "frames at a switch": partial(
        predictions, switched, grid(5), times=np.sort(np.r_[np.linspace(0, 1, 31), 0.500001])
    ),
    "noise of 0.3%": partial(predictions, fin, scattered(20, 2), noise=0.003),
    "noise of 3%": partial(predictions, fin, scattered(20, 2), noise=0.03),
}


# Reduced runs. A maker gives the problem for a number between 0 and 1, and for anything unlike.


def heated(p, second=lambda t: 0):
    load, stiffness = np.c_[bump(0.25, 0.06), bump(0.75, 0.04)], 0.004 * 5**p * LAPLACIAN
    return System(X, 0 * X, 0.004, stiffness=stiffness, load=load, inputs=lambda t: (1, second(t)))


def pulse(height, start, length):
    return {"second": lambda t: height * (start <= t < start + length)}


def colony(p, second=0.0, kind=System):
    start, rate = 0.5 * bump(0.25, 0.1) + second * bump(0.8, 0.06), 2 + 2 * p
    if kind is Custom:
        return Custom(X, start, 0.004, lambda t, x, u: rate * u.value * (1 - u.value), needs=())

    def term(rows):
        return rows, lambda t, u: rate * u * (1 - u)

    return System(X, start, 0.01, stiffness=0.002 * LAPLACIAN, term=term)


def spreading(p, ripple=0.0, centre=0.4):
    start = bump(centre, 0.15) + ripple * np.sin(4 * np.pi * X)
    return Diffusion(cf.Grid(161, 0, 1), 0.02 * 4**p, start, 1e-4)


def swinging(p, gravity=3.0, floor=None, loads=()):
    walls = [Grip((0.05, 0, 0), (1, 0, 0))] + (
        [] if floor is None else [Plane((0, floor, 0), (0, 1, 0))]
    )
    bar = cf.TetMesh.box((11, 4, 4), (0, 0, 0), (1, 0.25, 0.25))
    material = cf.Corotated(2e5 * 2**p, 3e5)
    return Solid(bar, material, 1000, 0.01, 2, (0, -gravity, 0), walls, loads=loads)


def poked(p, strength=1.0, radius=0.15):
    rng = np.random.default_rng(int(1e6 * p))
    centre, force = rng.uniform((0.4, 0, 0), (1, 0.25, 0.25)), 20 * strength * rng.normal(size=3)
    return swinging(0.5, 0, loads=[Force(centre, radius, lambda t: force * np.sin(8 * t) ** 2)])


def runs(make, steps, unlike, seed, trained=5, alone=None, solve=None, **options):
    """`unlike` lists the arguments of runs that leave the range, with "steps" and "stride"."""
    rng = np.random.default_rng(seed)
    solve = solve or (lambda count, *p, **more: make(*p, **more).solve(count))
    model = reduced([solve(steps, p) for p in np.linspace(0, 1, trained)], seed, **options)
    tests = [({"p": p}, True) for p in rng.random(8)] + [
        ({"p": p}, False) for p in (-0.5, 1.2, 1.6)
    ]
    for arguments, inside in tests + [({"p": rng.random()} | more, False) for more in unlike]:
        count, stride = arguments.pop("steps", steps), arguments.pop("stride", 1)
        truth = solve(count, arguments.pop("p"), **arguments)
        setting = {"problem": truth.problem}
        if alone and not arguments:
            setting = {"parameters": {alone: float(np.max(getattr(truth.problem, alone)))}}
        with warnings.catch_warnings(action="ignore"):
            try:
                simulator = cf.Simulator(model, dt=stride * truth.problem.dt, **setting)
                trajectory = simulator.run((len(truth.times) - 1) // stride)
            except cf.DivergenceError:
                continue
        yield Outcome.of(trajectory, truth.values[::stride], inside)


def of_solver(solver, low, high):
    return {"solve": lambda _, p, **more: solver(low * (high / low) ** p, **more)}


def each(name, *values):
    return [{name: value} for value in values]


PULSES = [pulse(h, s, d) for h in (0.05, 0.5, 10) for s in (0.1, 0.63) for d in (0.005, 0.04)]
STRIDES, NETWORK = each("stride", 2, 5, 20), {"decoder": "neural", "max_seconds": 20}
ROD = each("drive", -2, 1.3) + each("source", 0.3, 3, 100) + STRIDES
STRING = each("pluck", 0.405, 0.45, 0.75) + each("damping", 0, 3) + STRIDES
RING = each("steps", 230, 300) + each("width", 0.048, 0.04) + each("source", 0.01, 0.1, 1)
RIPPLES = each("ripple", 0.003, 0.02, 0.2) + each("centre", 0.41, 0.5) + each("steps", 1600, 8000)
SEEDS = each("second", 1e-5, 1e-4, 1e-3, 0.01, 0.1)
BODY = each("gravity", 1, 3.5, 6, 12) + each("steps", 120, 400)


def ring(steps, p, **more):
    return solvers.ring(0.6 + 0.6 * p, steps, **more)


def reactor(_, p):
    return solvers.reactor(3 + 4 * p).problem.solve(400)


RUNS = {
    "pulses": partial(runs, heated, 250, PULSES),
    "longer runs": partial(runs, heated, 250, each("steps", 300, 400, 600, 1000, 4000) + STRIDES),
    "a growing seed": partial(runs, colony, 200, SEEDS + each("steps", 240, 400)),
    "a growing seed, Custom": partial(runs, partial(colony, kind=Custom), 400, SEEDS),
    "a driven end": partial(runs, None, 0, ROD, **of_solver(solvers.driven_rod, 0.05, 1.5)),
    "a string": partial(runs, None, 0, STRING, **of_solver(solvers.string, 0.6, 1.5)),
    "a reactor": partial(runs, None, 0, [], solve=reactor),
    "a ring": partial(runs, None, 200, RING, solve=ring),
    "a ring, by a network": partial(runs, None, 200, RING, solve=ring, **NETWORK),
    "diffusion alone": partial(runs, spreading, 800, RIPPLES + STRIDES, alone="diffusivity"),
    "diffusion, by a network": partial(runs, spreading, 800, RIPPLES, **NETWORK),
    "Burgers": partial(
        runs,
        lambda p, **m: families.burgers(0.5 + 1.5 * p, **m),
        100,
        each("initial", 1.02, 1.2) + each("steps", 130, 300),
    ),
    "advection": partial(
        runs, lambda p: families.advection(0.1 + 0.3 * p), 50, each("steps", 60, 100)
    ),
    "a flow": partial(
        runs,
        lambda p, inflow=0.5: families.street(0.002 * 5**p, inflow),
        40,
        each("inflow", 0.51, 0.6, 1) + each("steps", 50, 160),
    ),
    "a swinging bar": partial(
        runs, swinging, 80, BODY + each("floor", -0.02, -0.06) + each("stride", 2, 4)
    ),
    "contact": partial(
        runs, partial(swinging, floor=-0.04), 80, BODY + each("floor", -0.038, -0.02, -0.08)
    ),
    "pokes": partial(
        runs,
        lambda p, **m: poked(abs(p), **m),
        60,
        each("strength", 0.1, 3, 10) + each("radius", 0.07, 0.4),
        trained=12,
    ),
}
FAMILIES = PREDICTIONS | RUNS


class Score(NamedTuple):
    """Of one family."""

    results: int
    trusted: int
    silently_wrong: int
    worst: float
    good: int
    """Those within half of the tolerance, inside the trained range."""
    good_and_trusted: int
    median: float
    """Of error over estimate."""

    @classmethod
    def of(cls, outcomes):
        errors, estimates, trusted, inside = map(np.array, zip(*outcomes, strict=True))
        excess, good = np.array([o.excess for o in outcomes]), inside & (errors < TOLERANCE / 2)
        counts = len(errors), trusted.sum(), (excess > 3).sum()
        useful = good.sum(), (good & trusted).sum()
        return cls(*counts, excess.max(), *useful, np.nanmedian((errors / estimates)[inside]))
