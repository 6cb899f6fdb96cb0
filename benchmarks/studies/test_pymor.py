"""Against pyMOR's own reduced models of its examples. Each is given pyMOR's error to meet."""

import crom_fast as cf
import numpy as np
import pytest
from pymor import basic
from pymor.models.examples import heat_equation_example
from pymor.parameters.base import Mu
from solvers import variation_error

basic.set_log_levels({"pymor": "ERROR"})


class Heat:
    train, test, dt = (1, 3.2, 10, 32, 100), (1.8, 17, 60), 0.01

    def __init__(self):
        self.fom = heat_equation_example(grid_intervals=100, nt=100)
        self.points = self.fom.visualizer.grid.centers(2)

    def operators(self, top):
        steady, peak = (self.fom.rhs.as_vector(Mu(t=t)).to_numpy().ravel() for t in (0.0, 0.05))
        return {
            "mass": self.fom.mass.matrix,
            "stiffness": self.fom.operator.assemble(Mu(top=top)).matrix,
            "load": np.column_stack([steady, peak - steady]),
            "inputs": lambda t: (1, np.sin(10 * np.pi * t)),
        }

    def reductor(self, solutions, frames):
        return basic.InstationaryRBReductor(self.fom, basic.pod(frames, modes=16)[0])


class Burgers:
    train, test, dt = (1, 1.25, 1.5, 1.75, 2), (1.12, 1.6, 1.9), 0.0015

    def __init__(self):
        mesh = {"diameter": 2**0.5 / 120, "grid_type": basic.RectGrid}
        self.fom, data = basic.discretize_instationary_fv(
            basic.burgers_problem_2d(), num_flux="engquist_osher", nt=200, **mesh
        )
        self.points = data["grid"].centers(0)

    def operators(self, exponent):
        mu = self.fom.parameters.parse(exponent)

        def term(rows):
            part, columns = self.fom.operator.restricted(rows)
            return columns, lambda t, u: -part.apply(part.source.from_numpy(u), mu=mu).to_numpy()

        return {"term": term, "integrator": "euler"}

    def reductor(self, solutions, frames):
        operator = self.fom.operator
        fluxes = operator.range.empty()
        for exponent, solution in solutions.items():
            fluxes.append(operator.apply(solution[::2], mu=self.fom.parameters.parse(exponent)))
        rows, basis, _ = basic.ei_greedy(fluxes, max_interpolation_dofs=120, copy=False)
        interpolated = basic.EmpiricalInterpolatedOperator(operator, rows, basis, triangular=True)
        modes = basic.pod(frames, modes=40)[0]
        return basic.InstationaryRBReductor(self.fom.with_(operator=interpolated), modes)


def values_of(solution):
    return solution.to_numpy().T[..., None]


@pytest.mark.parametrize("example", [Heat, Burgers])
def test_against_pymor(race, example):
    case, name = example(), f"pyMOR's {example.__name__.lower()}"
    start, frames = case.fom.initial_data.as_vector().to_numpy(), case.fom.solution_space.empty()
    solutions = {p: case.fom.solve(p) for p in case.train}
    truths = {p: values_of(case.fom.solve(p)) for p in case.test}
    systems = {
        p: cf.problems.System(case.points, start, case.dt, **case.operators(p))
        for p in (*case.train, *case.test)
    }
    for solution in solutions.values():
        frames.append(solution)
    reductor = case.reductor(solutions, frames)
    rom, steps = reductor.reduce(), len(truths[case.test[0]]) - 1
    theirs = max(
        variation_error(values_of(reductor.reconstruct(rom.solve(p))), truths[p]) for p in truths
    )

    times = case.dt * np.arange(steps + 1)
    runs = [
        cf.Snapshots(case.points, values_of(own), times, systems[p], parameters={"p": p})
        for p, own in solutions.items()
    ]
    model = cf.reduce(runs, tolerance=theirs, max_seconds=120)

    stride = round(model.samples.longest_dt / case.dt)

    def run(p=case.test[1]):
        return cf.Simulator(model, systems[p], dt=stride * case.dt).run(steps // stride)

    ours = max(variation_error(run(p).decode_all(), truths[p][::stride]) for p in truths)
    race.note(f"{name}: worst error", f"{ours:.3%}", repr(model), f"{theirs:.3%}", ours <= theirs)
    race.run(run, {"pyMOR's reduced model": lambda: rom.solve(case.test[1])})
    race.speedup(f"{name}: a run with its start, in steps of {stride} dt", 2)
