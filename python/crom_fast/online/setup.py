"""The two ways to a solver: from a problem's form, or from the reduced form that a model holds."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ..base import ArrayLike, InputError, Memo, Table, checks, core, is_overridden
from ..data import (
    PROJECTIONS,
    Model,
    Place,
    ReducedForm,
    Samples,
    Solvable,
    Standalone,
    Start,
    outside_ranges,
)
from ..forms import Form, Formulated, form_for, require_device
from ..mechanics import GripMotion
from ..projection import (
    Scheme,
    monitored,
    project,
    require_enough_samples,
    stabilised,
    usual_samples,
)
from .solver import ReducedSolver

SampleChoice = Samples | ArrayLike | None

_NO_RULE = (
    "The samples' rule does not hold for this problem, which has its own equation or integrator, "
    "or another grid, obstacle, dt, start or coefficient than the training runs. So it steps on "
    "all points, and is no faster than full order. Train on runs like it, or pass samples='all'."
)
_projections = Memo[ReducedForm]()


class Choices(NamedTuple):
    """A `Simulator`'s options, which hold for every problem that it switches to."""

    projection: str | None
    gradients: str | None
    device: str


class Setup(NamedTuple):
    """A solver and what it solves: a `problem` with its `form`, or else the model's own form."""

    solver: ReducedSolver
    problem: Formulated | Place
    form: Form | None
    parameters: Mapping[str, float]

    @property
    def recipe(self) -> tuple[Formulated | Place, Samples, float, tuple[GripMotion, ...]]:
        """The arguments that set it up again: the problem, the samples, dt and resumed motions."""
        resumed = self.form.body.resumed if self.form and self.form.body else ()
        return self.problem, self.solver.reduced.samples, self.solver.dt, resumed

    def start(self) -> Start:
        model, reduced = self.solver.model, self.solver.reduced
        if isinstance(equation := self.solver.native.equation, core.TracedEquation):
            return Start(equation.q, 0.0)
        if self.form and reduced.fit_start:
            return reduced.fit_start(model, self.form)
        return standalone_of(model).started(self.parameters, model.fit_start)

    def first_errors(self, start: Start) -> list[float]:
        """The monitor's first state: the start's miss, a seed and its growth, and the sketch."""
        model, reduced = self.solver.model, self.solver.reduced
        if self.form:
            return first_errors(model, self.form, reduced, start)
        known = standalone_of(model).start.get("errors")
        return [] if known is None else _with_miss(known.tolist(), start)

    @property
    def doubt(self) -> str:
        return (
            ""
            if self.form
            else outside_ranges(standalone_of(self.solver.model).ranges, self.parameters)
        )


def first_errors(model: Model, form: Form, reduced: ReducedForm, start: Start) -> list[float]:
    find = reduced.first_errors
    return _with_miss(find(model, form, start), start) if find else []


def _with_miss(errors: list[float], start: Start) -> list[float]:
    is_sketched = len(errors) > 2
    return [0.0 if is_sketched else start.miss, *errors]


def with_problem(
    model: Model,
    problem: Formulated,
    given: SampleChoice,
    dt: float | None,
    choices: Choices,
    resumed: tuple[GripMotion, ...] = (),
) -> Setup:
    """The solver of a problem. `resumed` are the motions of grips that take over within a run."""
    if isinstance(problem, Solvable):
        raise InputError("a model holds its Equation. Use Simulator(model, parameters={...}).")
    form = form_for(checks.instance("problem", problem, Formulated, "Problem"))
    if resumed and form.body:
        setting = {**form.setting, "resumed": resumed}
        form = replace(form, term=form.body.changed(resumed=resumed), setting=setting)
    model.field.require_field("the problem", form.points.shape[1], form.initial.shape[1])
    samples = usual_samples(model, form) if given is None else _as_samples(given, form)
    scheme = Scheme.of(form, dt, choices.projection, choices.gradients, samples.calibration)
    ruled = samples.rule and samples.rule.parameters(form, scheme.dt)
    reduced = _projected(model, form, samples, scheme, bool(ruled))
    if samples.rule and not reduced.samples.rule:
        warnings.warn(_NO_RULE, stacklevel=3)
    solver = ReducedSolver(model, reduced, ruled or form.parameters, scheme.dt)
    if choices.device != "cpu":
        require_device(choices.device, form.name, form.integrator, solver.native.equation)
    return Setup(solver, problem, form, solver.parameters)


def _projected(
    model: Model, form: Form, samples: Samples, scheme: Scheme, is_ruled: bool
) -> ReducedForm:
    """Problems that differ only in scalars share one reduced form, unless it holds callbacks."""

    def make() -> ReducedForm:
        reduced = project(model, form, samples, scheme)
        require_enough_samples(model, form, reduced)
        return monitored(model, form, stabilised(model, form, reduced))

    has_code = not isinstance(form.integrator, str) or is_overridden(model.field, "bind")
    if has_code or form.term.callbacks:
        return make()
    sampling = samples.key, is_ruled, *scheme[1:]
    return _projections.get(
        model, (*sampling, form.dt, form.integrator, *form.setting.items()), make
    )


def _as_samples(given: Samples | ArrayLike, form: Form) -> Samples:
    if isinstance(given, str):
        checks.choice("as a word, samples", given, ["all"])
        return Samples(form.points, form.domain.weights)
    if not isinstance(given, Samples):
        array = checks.floats("samples", given)
        if array.ndim != 2:
            array = form.points[checks.indices("samples", given, ("S",), len(form.points))]
        given = Samples(array)
    checks.require_shape("the samples' points", given.points, ("S", form.points.shape[1]))
    return given


def standalone_of(model: Model) -> Standalone:
    if isinstance(standalone := model.standalone, str):
        raise InputError(
            f"this model needs a problem, since {standalone}. Use Simulator(model, problem)."
        )
    return standalone


def without_problem(
    model: Model, parameters: Mapping[str, float], dt: float | None, choices: Choices
) -> Setup:
    """The solver of the model's own form, with a value for each of its `parameters`."""
    standalone = standalone_of(model)
    reduced, values = standalone.reduced, standalone.completed(parameters)
    if choices.gradients not in (None, reduced.gradients):
        raise InputError(
            f"the model's reduced form has {reduced.gradients} gradients. Others need a problem."
        )
    if choices.projection not in (None, reduced.projection):
        projection = checks.choice("projection", choices.projection, PROJECTIONS)
        table = Table(reduced.table, least_squares=projection == "gauss-newton")
        reduced = replace(reduced, table=table, projection=projection)
    step = values["dt"] if dt is None else checks.number("dt", dt, above=0)
    solver = ReducedSolver(model, reduced, values, step)
    if choices.device != "cpu":
        require_device(
            choices.device, standalone.name, standalone.integrator, solver.native.equation
        )
    return Setup(solver, standalone.place, None, values)
