"""Small models of every kind that can be exported, each with the run that Python gives."""

import functools
from typing import NamedTuple

import crom_fast as cf
import equations
import numpy as np
from solvers import string

STEPS = 10


class Case(NamedTuple):
    model: cf.Model
    values: dict
    problem: object = None

    def run(self, values=None):
        """Its trajectory, at these values or else at its own."""
        model, values = self.model, self.values if values is None else values
        parameters = {name: value for name, value in values.items() if name not in model.inputs}
        if self.problem:
            return cf.Simulator(model, self.problem).run(STEPS)
        if isinstance(model.standalone, str):
            return model.predict(parameters, model.predictor.paths.times[0][: STEPS + 1])
        simulator = cf.Simulator(model, parameters=parameters)
        if model.inputs:
            simulator.set(**values)
        return simulator.run(STEPS)


def heat(decoder, name="diffusivity"):
    grid = cf.Grid((41,), (0,), (1,))
    start = np.sin(np.pi * grid.points) + np.sin(3 * np.pi * grid.points)
    if name == "initial":
        source = np.sin(np.pi * grid.points)
        runs = [cf.problems.Burgers(grid, source, w, 0.005).solve(30) for w in (1.0, 1.5, 2.0)]
    else:
        runs = [cf.problems.Diffusion(grid, nu, start, 2e-4).solve(30) for nu in (0.3, 0.6, 1.0)]
    sizes = {} if decoder == "linear" else {"iterations": 400, "width": 16, "depth": 2}
    model = cf.train(runs, 2, decoder=decoder, **sizes)
    model.samples = cf.select_samples(model, runs, 12, "uniform")
    return Case(model, {name: 1.2 if name == "initial" else 0.45})


def beam():
    mesh = cf.TetMesh.box((6, 3, 3), (0, 0, 0), (1, 0.3, 0.3))
    wall = [cf.problems.Grip((0.05, 0, 0), (1, 0, 0))]
    solids = (
        cf.problems.Solid(mesh, cf.Corotated(mu, 3e4), gravity=(0, -3, 0), boundaries=wall)
        for mu in (2e4, 3e4, 4e4, 5e4)
    )
    return Case(cf.reduce([solid.solve(30) for solid in solids], decoder="linear"), {"mu": 3.6e4})


def system():
    model = cf.reduce([string(tension) for tension in (1, 1.5, 2)], decoder="linear")
    return Case(model, {}, string(1.2).problem)


def results(design, frames):
    x, times = np.linspace(0, 1, 30), np.linspace(0, 1, frames)
    field = lambda a, b: np.sin(a * x + times[:, None]) + x**2 * np.log(b)  # noqa: E731
    runs = [cf.Snapshots(x, field(a, b), times, parameters={"a": a, "b": b}) for a, b in design]
    return Case(cf.reduce(runs, decoder="linear"), {"a": 1.6, "b": 4.0})


KINDS = {
    "equation": lambda: Case(
        cf.reduce(cf.Equation(**equations.tubular_reactor(30))), {"damkohler": 0.7, "preheat": 12.0}
    ),
    "steady": lambda: Case(
        cf.reduce(cf.Equation(**equations.junction(101))),
        {"doping": 3.0, "debye": 0.1, "bias": 0.4},
    ),
    "linear": lambda: heat("linear"),
    "neural": lambda: heat("neural"),
    "separable": lambda: heat("separable"),
    "searched start": lambda: heat("neural", "initial"),
    "solid": beam,
    "system": system,
    "grid of results": lambda: results(
        [(a, b) for a in (1, 1.3, 1.5, 1.8, 2) for b in (1, 2, 5, 10)], 21
    ),
    "scattered results": lambda: results(
        np.random.default_rng(0).uniform((1, 1), (2, 10), (25, 2)), 1
    ),
}


@functools.cache
def case_of(kind):
    return KINDS[kind]()


def outputs_of(trajectory):
    """(frames, outputs), as an export names them."""
    return (
        np.transpose([*trajectory.outputs.values()]) if trajectory.outputs else trajectory.latents
    )


def assert_close(found, expected, kind):
    """Within 1e-5 of the largest. A start that is searched for differs by the network's
    rounding."""
    expected = np.broadcast_to(expected, np.shape(found))
    np.testing.assert_allclose(
        found, expected, 0, (1e-4 if kind == "searched start" else 1e-5) * np.abs(expected).max()
    )
