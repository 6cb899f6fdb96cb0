"""Whether the reduced run conserves heat, which nothing in the method enforces."""

import numpy as np

from ....base import Floats
from ....data import Trajectory
from ....problems import Diffusion
from ...measures import Results
from ...pipeline import Pipeline
from ..formats import percent
from ..section import BASELINE, FULL, REDUCED, Section, data_url, panels

# The diffusivity is constant here.
_REGION = (0.396, 0.526)


def stored_and_escaped(problem: Diffusion, frames: Floats, times: Floats) -> tuple[Floats, Floats]:
    """The region's heat, and all that has left it, over its initial integral of |u|."""
    spacing, u = problem.grid.spacing[0], frames[..., 0].astype(np.float64)
    first, last = np.rint(np.array(_REGION) / spacing).astype(int)
    inside = u[:, first : last + 1] * spacing
    slopes = (u[:, first] - u[:, first - 1] - u[:, last + 1] + u[:, last]) / spacing
    escaped = np.cumsum(problem.diffusivity[first, 0] * slopes[:-1] * np.diff(times))
    size = np.abs(inside[0]).sum()
    return inside.sum(axis=1) / size, np.concatenate([[0], escaped]) / size


def _energies(trajectory: Trajectory) -> tuple[Floats, Floats]:
    assert isinstance(trajectory.problem, Diffusion)
    return stored_and_escaped(trajectory.problem, trajectory.decode_all(), trajectory.times)


def balance(pipeline: Pipeline, results: Results) -> Section:
    figure, (parts, drifts) = panels(2)
    worst = 0.0
    for number, test in enumerate(results.tests, 1):
        total = np.sum(_energies(test.trajectory), axis=0)
        drifts.plot(test.trajectory.times, 100 * (total - total[0]), label=f"test run {number}")
        worst = max(worst, float(np.abs(total - total[0]).max()))
    times, (stored, escaped) = results.worst.trajectory.times, _energies(results.worst.trajectory)
    for name, energy, colour in (
        ("stored", stored, FULL),
        ("escaped", escaped, BASELINE),
        ("total", stored + escaped, REDUCED),
    ):
        parts.plot(times, 100 * energy, label=name, color=colour)
    for axes, name in ((parts, "energy (%)"), (drifts, "change in the total (%)")):
        axes.set(xlabel="time", ylabel=name)
        axes.locator_params(axis="x", nbins=5)
        axes.legend(frameon=False)
    return Section(
        "Energy",
        f"The heat stored between x = {_REGION[0]} and {_REGION[1]}, and what has escaped, "
        "as shares of the initial integral of |u| there. Over all reduced test runs, their sum "
        f"changes by at most {percent(worst)}.",
        data_url(figure),
        figures={"energy_drift": worst},
    )
