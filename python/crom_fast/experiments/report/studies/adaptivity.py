"""What the coarse mesh saves while the block falls."""

import warnings

import numpy as np

from ....base import runtime
from ....forms import Formulated, form_for
from ....online import ReducedSolver, Simulator
from ....problems import Solid
from ....projection import Scheme, collocated
from ...cases.setups.impact import Impact
from ...measures import Results
from ...pipeline import Pipeline
from ...timing import Job, best_times
from ..formats import duration, times
from ..section import FAINT, FULL, REDUCED, Section, data_url, panels

_UPDATES = 100


def _repeated_update(simulator: Simulator, steps: int) -> Job:
    simulator.run(steps)
    scheme = Scheme(simulator.dt, simulator.projection, simulator.gradients)
    assert isinstance(simulator.problem, Formulated)
    model, form = simulator.model, form_for(simulator.problem)
    reduced = collocated(model, form, simulator.samples, scheme)
    solver = ReducedSolver(model, reduced, form.parameters, simulator.dt).native
    solver.arrive(simulator.q, simulator.latent_velocity, simulator.time)
    solver.evaluate()
    return lambda: solver.repeat_update(_UPDATES)


def falling(pipeline: Pipeline, results: Results) -> Section | None:
    setup, model, test = results.case.setup, results.model, results.worst
    fine = test.truth.problem
    assert isinstance(setup, Impact)
    assert isinstance(fine, Solid)
    if not setup.can_fall_coarsely(model):
        return None
    # The runs that were judged have warned already.
    with warnings.catch_warnings(action="ignore"), runtime.threads(1):
        adaptive, counts = setup.simulator(model, fine, fine.dt), []
        for _ in range(results.case.steps):
            adaptive.step()
            counts.append(len(adaptive.problem.points))
        before = int(np.count_nonzero(np.array(counts) < len(fine.points)))
        choices = {
            "coarse mesh": Simulator(model, setup.coarse(fine), "all"),
            "fine mesh": Simulator(model, fine, "all"),
            "fine mesh, samples only": Simulator(model, fine),
        }
        seconds = np.divide(
            best_times([_repeated_update(s, before // 2) for s in choices.values()]), _UPDATES
        )
    rows = [
        [name, f"{len(simulator.points):,}", duration(took), times(took / seconds[0])]
        for (name, simulator), took in zip(choices.items(), seconds, strict=True)
    ]
    figure, (axes,) = panels(1)
    axes.axvspan(0, before * fine.dt, color=FAINT, alpha=0.4, label="on the coarse mesh")
    axes.plot(
        test.truth.times,
        test.truth.values[..., 1].mean(axis=1),
        color=FULL,
        linewidth=4,
        label="full order",
    )
    axes.plot(
        test.trajectory.times,
        test.trajectory.decode_all()[..., 1].mean(axis=1),
        color=REDUCED,
        label="reduced",
    )
    axes.set(xlabel="time", ylabel="mean height", xlim=(0, test.truth.times[-1]))
    axes.legend(frameon=False)
    ratio = float(seconds[1] / seconds[0])
    return Section(
        "Adaptive discretisation",
        f"The reduced run takes {before} steps on the coarse mesh, and then goes on at the fine "
        "mesh's samples with the same q and velocity. The table times the PDE update alone, "
        "halfway down, on one thread.",
        data_url(figure),
        [["while falling", "vertices updated", "PDE update", "against the coarse mesh"], *rows],
        {
            "falling": {
                "steps": before,
                "update_speedup": ratio,
                "seconds": dict(zip(choices, seconds, strict=True)),
            }
        },
        f"While falling, the PDE update is {times(ratio)} faster than on the fine mesh.",
    )
