"""Small families of each built-in problem, whose runs differ in scalars."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import crom_fast as cf
import numpy as np
from crom_fast.problems import Advection, Burgers, Diffusion, Fluid, Grip, Particles, Plane, Solid

LINE, PLANE = cf.Grid(65, 0, 1), cf.Grid((17, 15), 0, 1)
X = LINE.points[:, 0]
WAVES = np.sin(np.pi * X) + 0.5 * np.sin(3 * np.pi * X)
BAR = cf.TetMesh.box((7, 3, 3), (0, 0, 0), (1, 0.3, 0.3))
CLOUD = cf.PointCloud.box((8, 3, 3), (0, 0, 0), (1, 0.3, 0.3))
WALL = [Grip((0.13, 0, 0), (1, 0, 0))]
DOWN = (0, -3, 0)


def diffusion(diffusivity, **options):
    return Diffusion(LINE, diffusivity, WAVES, 1e-4, **options)


def advection(velocity, **options):
    bump = np.exp(-20 * np.square(PLANE.points - 0.5).sum(axis=1))
    return Advection(PLANE, velocity, bump, 0.01, **options)


def burgers(source, initial=1.0, **options):
    return Burgers(LINE, source, initial, 0.004, **options)


def solid(mu, lam=3e4, density=1000, damping=2, boundaries=WALL, **options):
    return Solid(BAR, cf.Corotated(mu, lam), density, 0.004, damping, DOWN, boundaries, **options)


def falling(mu):
    return solid(mu, boundaries=[Plane((0, -0.004, 0), (0.1, 1, 0), friction=0.3)])


def pushed(mu):
    return solid(mu, loads=[cf.problems.Handle((1, 0.15, 0.15), 0.2, (1, 0.25, 0.15), 200)])


def particles(mu):
    return Particles(CLOUD, cf.NeoHookean(mu, 3e4), 1000, 0.004, 2, DOWN, WALL)


def fluid(viscosity, inflow=0.5, cells=(16, 8), initial=(0.0, 0.0)):
    blocked = np.zeros(cells)
    blocked[cells[0] // 4 : cells[0] // 3 + 1, cells[1] // 3 : cells[1] // 2 + 1] = 1
    return Fluid(cf.Grid(np.add(cells, 1), 0, (2, 1)), viscosity, initial, 0.05, inflow, blocked)


def street(viscosity, inflow):
    """Large enough for a rule, with a start that scales with the inflow."""
    return fluid(viscosity, inflow, (48, 24), (inflow, 0.1 * inflow))


class Family(NamedTuple):
    make: Callable
    names: tuple
    trained: list
    unseen: tuple

    def problem(self, values, **options):
        return self.make(**dict(zip(self.names, values, strict=True)), **options)


FAMILIES = {
    "diffusion": Family(diffusion, ("diffusivity",), [(0.3,), (0.6,), (1.0,)], (0.8,)),
    "advection": Family(advection, ("velocity",), [(0.4,), (-0.4,), (0.1,)], (-0.25,)),
    "burgers": Family(burgers, ("source", "initial"), [(0.5, 1), (2, 1.2), (1, 1.5)], (1.2, 1.3)),
    "solid": Family(
        solid,
        ("mu", "lam", "density", "damping"),
        [(2e4, 3e4, 900, 1), (4e4, 2e4, 1000, 3), (3e4, 5e4, 1200, 2)],
        (2.6e4, 3.5e4, 1050, 2.2),
    ),
    "falling": Family(falling, ("mu",), [(2e4,), (3e4,), (4e4,)], (2.6e4,)),
    "pushed": Family(pushed, ("mu",), [(2e4,), (3e4,), (4e4,)], (2.6e4,)),
    "particles": Family(particles, ("mu",), [(2e4,), (3e4,), (4e4,)], (2.6e4,)),
    "fluid": Family(
        fluid, ("viscosity", "inflow"), [(0.002, 0.4), (0.01, 0.5), (0.005, 0.6)], (0.006, 0.47)
    ),
    "street": Family(
        street, ("viscosity", "inflow"), [(0.002, 0.4), (0.01, 0.5), (0.005, 0.6)], (0.006, 0.47)
    ),
}
STEPS = 30


@cache
def runs_of(name):
    family = FAMILIES[name]
    return [family.problem(values).solve(STEPS) for values in family.trained]


@cache
def decoder_of(name, decoder):
    """It has no samples. Tests that set some work on a copy."""
    if decoder == "linear":
        return cf.train(runs_of(name), 8, decoder="linear")
    return cf.train(
        runs_of(name), 2, decoder=decoder, iterations=150, width=24, latents="principal"
    )


def model_of(name, decoder, method="cubature", **options):
    trained = decoder_of(name, decoder)
    model = cf.Model(trained.field, trained.latents, None, trained.fit, trained.settings)
    model.samples = cf.select_samples(model, runs_of(name), method=method, **options)
    return model
