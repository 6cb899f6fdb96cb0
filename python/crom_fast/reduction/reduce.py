"""From runs to a validated model, in one call."""

import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor

from ..base import ArrayLike, InputError, checks, one_blas_thread, progress_bar
from ..data import (
    Model,
    Snapshots,
    Solvable,
    checked_runs,
    parameter_table,
    wholes,
)
from ..forms import Formulated, Tetrahedra, form_for
from ..hyperreduction import can_simulate
from .budget import Budget
from .choice import of_equation, of_runs
from .equation_runs import EquationRuns
from .of_body import of_body
from .of_decoders import LINEAR_SHARES
from .speed import note_if_slower


class _Unasked(float):
    """A default, which can be told from the same number that a caller gives."""


_USUAL_TOLERANCE = _Unasked(0.01)


def reduce(
    runs: Snapshots | Iterable[Snapshots] | Solvable | Formulated,
    tolerance: float = _USUAL_TOLERANCE,
    max_seconds: float | None = None,
    decoder: str = "auto",
    seed: int = 0,
    *,
    progress: bool | None = None,
    device: str | None = None,
    equation: Solvable | None = None,
    executor: Executor | None = None,
    outputs: Mapping[str, ArrayLike] | None = None,
) -> Model:
    """A model of all the runs, whose decoder, r, samples and step were chosen on some left out.

    The `tolerance`, by default 1%, is over all steps, for the worst component, relative to its
    variation. Runs that carry their problem are simulated, and runs with only parameters are
    predicted. If the tolerance is not met, it warns, and returns its best. `model.validation` has
    the figures. `decoder` is "auto", "linear", "neural" or "separable". With no `max_seconds`,
    the search is bounded by work, of about a minute, so one seed gives one model.
    `device` is where a neural field trains, as for `train`.

    With an `equation`, or with one in place of the runs, the model is that equation on a basis. It
    solves further runs where the tolerance needs them, through the `executor` if there is one.

    A `Solid` in place of the runs needs none. Its model has a floating frame, and takes any pose,
    throw, load and obstacle. The tolerance, by default 3%, is then of its deformation in a gentle
    run.

    Where things travel, a learned rate on a few latents takes the place of a projection. It holds
    for runs like those given, and `decoder="linear"` rules it out.

    Runs with `inputs` get dynamics that are fitted to their frames, and so do others where that
    validates better. Runs with cells may differ in shape. `outputs` names sums of the field, each
    by its weights (N,) or (N, d) on the first run's points.
    """
    is_asked = tolerance is not _USUAL_TOLERANCE
    tolerance = float(checks.number("tolerance", tolerance, above=0))
    seconds = None if max_seconds is None else checks.number("max_seconds", max_seconds, above=0)
    checks.choice("decoder", decoder, LINEAR_SHARES)
    seed = checks.integer("seed", seed, 0)
    solid, listed = None, list[Snapshots]()
    if isinstance(runs, Solvable):
        equation = runs
    elif isinstance(runs, Formulated):
        solid = runs
    else:
        listed = (
            [runs] if isinstance(runs, Snapshots) else checks.instances("runs", runs, Snapshots)
        )
    if equation is not None:
        checks.instance("equation", equation, Solvable, "Equation")
        if outputs is not None:
            raise InputError("an Equation has its own outputs. Pass them to it, as outputs(u, p).")
        if solid is not None:
            raise InputError("a problem has its own equation. Pass one or the other.")
    elif executor is not None:
        raise InputError("only an equation's runs are solved here. For others, use solve_all.")
    elif solid is None:
        listed = _checked(listed)
    if equation is not None or solid is not None:
        checks.choice("for an equation or a solid, decoder", decoder, ("auto", "linear"))

    with progress_bar("reducing", progress) as show, one_blas_thread():
        budget = Budget(seconds, show)
        if solid is not None:
            model = of_body(solid, outputs, tolerance if is_asked else None, budget, seed)
            note_if_slower(model, solid, steps=8)
        elif equation is not None:
            solved = EquationRuns(equation, listed, budget, seed, executor)
            model = of_equation(solved, tolerance, budget, decoder, seed, device)
            if solved.form.dt:
                note_if_slower(model, equation, solved.steps)
        else:
            model = of_runs(listed, outputs, tolerance, budget, decoder, seed, device)
            if can_simulate(first := listed[0]) and first.problem:
                note_if_slower(model, first.problem, round(first.elapsed[-1] / first.problem.dt))
    assert model.validation is not None
    if not model.validation.met:
        warnings.warn(model.validation.summary, stacklevel=2)
    return model


def _checked(runs: list[Snapshots]) -> list[Snapshots]:
    if not any(run.fields for run in runs):
        runs = checked_runs(runs)
        runs = runs if any(run.inputs for run in runs) else wholes(runs).runs
    _require_alike(runs)
    for run in runs:
        body = run.problem and form_for(run.problem).term
        if isinstance(body, Tetrahedra):
            body.require_no_frame()
    return runs


def _require_alike(runs: list[Snapshots]) -> None:
    if any(run.parameters for run in runs) and parameter_table(runs) is None:
        names = [sorted(run.parameters or ()) for run in runs]
        odd = next(number for number, named in enumerate(names) if named != names[0])
        raise InputError(
            f"runs[0] has the parameters {names[0]}, but runs[{odd}] has {names[odd]}."
        )
    carried = [run.problem is not None for run in runs]
    if any(carried) and not all(carried):
        raise InputError(
            f"runs[{carried.index(False)}] carries no problem, but others do. Give each its own."
        )
    for number, run in enumerate(runs):
        if run.problem and run.problem.initial.shape != run.frames.shape[1:]:
            raise InputError(
                f"runs[{number}] has frames of shape {run.frames.shape[1:]}, but its problem's "
                f"initial has {run.problem.initial.shape}."
            )
        if run.problem and len(run.times) > 1 and not can_simulate(run):
            raise InputError(
                f"the times of runs[{number}] are not whole steps of its problem's "
                f"dt = {run.problem.dt:g}. Pass the solver's own times and dt."
            )
