"""pyMOR's heat equation, with a pulsing source, through the operators of its full-order model."""

import crom_fast as cf
import numpy as np
from pymor.basic import set_log_levels
from pymor.models.examples import heat_equation_example
from pymor.parameters.base import Mu

set_log_levels({"pymor": "ERROR"})
fom = heat_equation_example(grid_intervals=20, nt=100)
points, times = fom.visualizer.grid.centers(2), np.linspace(0, 1, 101)
steady, peak = (fom.rhs.as_vector(Mu(t=t)).to_numpy().ravel() for t in (0.0, 0.05))


def system(top):
    return cf.problems.System(
        points,
        fom.initial_data.as_vector().to_numpy(),
        dt=0.01,
        mass=fom.mass.matrix,
        stiffness=fom.operator.assemble(Mu(top=top)).matrix,
        load=np.column_stack([steady, peak - steady]),
        inputs=lambda t: (1, np.sin(10 * np.pi * t)),
    )


def solve(top):
    return fom.solve(top).to_numpy().T


runs = [cf.Snapshots(points, solve(top), times, system(top)) for top in (1, 4, 20, 100)]
model = cf.reduce(runs, tolerance=0.01)
print(model.validation)

trajectory, truth = cf.Simulator(model, system(9)).run(100), solve(9)
error = np.linalg.norm(trajectory.decode_all()[..., 0] - truth) / np.linalg.norm(
    truth - truth.mean()
)
print(f"error {error:.2%}, estimated as {trajectory.error_estimate:.2%}")
