"""The one projection, and the reduced form that a model keeps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..base import CromError, Floats, InputError, Table, core
from ..data import (
    ElementRule,
    FaceRule,
    FloatingRule,
    LearnedRule,
    Model,
    Place,
    ReducedForm,
    Samples,
    Snapshots,
    Standalone,
    Start,
    form_of,
)
from ..forms import Family, Form, StableFluids, Tetrahedra, setting_digest
from .body import projected_body
from .collocation import collocated, stabilised
from .floating import projected_floating
from .flow import projected_flow
from .galerkin import projected_operators, projects_operators
from .monitor import monitored
from .scheme import Scheme, stepping_itself


def project(model: Model, form: Form, samples: Samples, scheme: Scheme) -> ReducedForm:
    """The form on the model's latents.

    Matrices are projected whole where that is cheap or needed. A term with a rule goes onto the
    decoder's modes. Any other is collocated at the samples, as is one whose rule does not hold:
    then on all points.
    """
    if samples.rule:
        if reduced := _by_rule(model, form, samples, scheme):
            return reduced
        checked = None if isinstance(samples.rule, LearnedRule) else samples.calibration
        samples = Samples(form.points, form.domain.weights, checked)
    projection = projected_operators if projects_operators(model, form) else collocated
    return projection(model, form, samples, scheme)


def usual_samples(model: Model, form: Form) -> Samples:
    """The model's. One that has needed none so far takes all points for a form that does."""
    is_exact = form.operators and not form.operators.nonlinear and projects_operators(model, form)
    if model.samples is not None and (len(model.samples) or model.samples.rule or is_exact):
        return model.samples
    return Samples(form.points, form.domain.weights)


def _by_rule(model: Model, form: Form, samples: Samples, scheme: Scheme) -> ReducedForm | None:
    term, rule = form.term, samples.rule
    if isinstance(rule, LearnedRule):
        holds = rule.parameters(form, scheme.dt) and setting_digest(form) == rule.digest
        return (
            stepping_itself(rule.table, samples, partial(_learned_start, rule)) if holds else None
        )
    if isinstance(rule, ElementRule) and isinstance(term, Tetrahedra):
        return projected_body(model, term, samples, scheme)
    if isinstance(rule, FloatingRule) and isinstance(term, Tetrahedra):
        return projected_floating(model, term, samples, scheme)
    if isinstance(rule, FaceRule) and isinstance(term, StableFluids):
        return projected_flow(model, form, samples, scheme)
    # A rule would miss whatever the user's update adds, and has its own time scheme.
    ruled = Tetrahedra if isinstance(rule, ElementRule) else StableFluids
    if isinstance(form.source, ruled):
        return None
    if isinstance(rule, FloatingRule):
        raise InputError(
            "a floating frame steps only a Solid with the default integrator and its own equation."
        )
    raise InputError(
        f"these samples are a rule for another kind of problem than a {form.name}. "
        "Use select_samples with runs of this kind."
    )


def _learned_start(rule: LearnedRule, _: Model, form: Form) -> Start:
    equation = Table(traced=rule.table).equation(rule.parameters(form, form.dt) or {}, form.dt)
    assert isinstance(equation, core.TracedEquation)
    return Start(equation.q, 0.0)


@dataclass(frozen=True, eq=False)
class FamilyOrigin:
    """The training runs' equations. A model projects them when it is saved, or run alone."""

    family: Family

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        return self.family.ranges

    def standalone(self, model: Model) -> Standalone | str:
        if (form := self.family.form) is None:
            return self.family.obstacle
        samples = usual_samples(model, form)
        try:
            reduced = project(
                model, form, samples, Scheme.of(form, calibration=samples.calibration)
            )
            if callbacks := reduced.table.callbacks():
                return f"no file can hold the Python code of its {' and '.join(callbacks)}"
            require_enough_samples(model, form, reduced)
            reduced = monitored(model, form, stabilised(model, form, reduced))
            start = self._start(model, form, reduced)
            if reduced.fit_start and reduced.first_errors:
                first = reduced.first_errors(model, form, reduced.fit_start(model, form))
                start["errors"] = np.array(first)
        except CromError as error:
            return f"its equation cannot be projected ({str(error).rstrip('.')})"
        return Standalone(
            replace(reduced, fit_start=None, first_errors=None),
            Place.of(form.domain, form.traits),
            form.name,
            str(form.integrator),
            form.parameters,
            self.ranges,
            start,
            self.family.start_slope[0] if self.family.start_slope else "dt",
        )

    def _start(self, model: Model, form: Form, reduced: ReducedForm) -> dict[str, Floats]:
        """The `start` of a `Standalone`. On a basis, q is affine in the initial state."""
        assert reduced.fit_start
        if self.family.start_slope is None:
            q, miss = reduced.fit_start(model, form)
            return {"q": np.array([q, 0 * q]), "miss": np.array([miss**2, 0, 0])}
        name = self.family.start_slope[0]
        values, first = np.linspace(*self.ranges[name], 3), form.parameters[name]
        members = [self.family.member(value) for value in values]
        if not model.field.is_linear:
            points, _, weights = model.start_probes(form)
            states = np.array([model.start_probes(member)[1] for member in members])
            line = _polynomial(values - first, states, 1)
            return {"points": points, "weights": weights, "values": line}
        latents, misses = zip(*(reduced.fit_start(model, each) for each in members), strict=True)
        return {
            "q": _polynomial(values - first, np.array(latents), 1),
            "miss": _polynomial(values - first, np.square(misses), 2),
        }


def _polynomial(x: Floats, y: Floats, degree: int) -> Floats:
    """The coefficients (degree + 1, ...) that fit y (len(x), ...) best, lowest first."""
    found = np.polynomial.polynomial.polyfit(x, y.reshape(len(x), -1), degree)
    return np.asarray(found).reshape(degree + 1, *y.shape[1:])


def origin_of(runs: Sequence[Snapshots]) -> FamilyOrigin:
    return FamilyOrigin(Family.of([form_of(run) for run in runs]))


def require_enough_samples(model: Model, form: Form, reduced: ReducedForm) -> None:
    """Modes that are integrated over the whole mesh need none."""
    if reduced.collocated:
        used = np.count_nonzero(reduced.table["weights"])
        model.field.require_enough("distinct samples", int(used))
    elif form.operators and form.operators.nonlinear and not len(reduced.samples):
        raise InputError("too few samples: there are none, but the problem has a term.")
