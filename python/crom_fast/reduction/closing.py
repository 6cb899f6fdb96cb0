"""Chooses a projected equation's closures, by the runs that are left out."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

from ..base import Table
from ..data import Recording
from ..forms import TracedForm
from ..projection import Closure, Corrections, OutputClosure, ProjectedForm, TrueOutputs
from .left_out import LeftOut, Outcome

# What is tried, from that which changes the equation least: each ridge, with and without a
# dependence on the parameters; and each ridge for the outputs.
_CLOSURES = tuple(itertools.product((1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8), (False, True)))
_OUTPUT_RIDGES = (1e-4, 1e-6, 1e-8, 1e-10)
# Errors within this factor are about the same.
_ALIKE = 1.1
# A long step may raise the error by this factor.
_LONG_STEP_COST = 1.3
# A closure is fitted only to runs of more frames.
_SHORT_RUN = 16


class Closing(NamedTuple):
    """The closures for steps of `stride` times the equation's own."""

    stride: int
    ridge: float
    varies: bool
    output_ridge: float


def can_close(form: TracedForm, runs: Sequence[Recording]) -> bool:
    """A quadratic equation that nothing drives, as a flow past a body."""
    is_plain = form.dt is not None and form.size == form.field_size and form.integrator != "rk4"
    is_long = min(len(run.steps) for run in runs) > _SHORT_RUN
    return is_plain and is_long and form.is_quadratic and form.is_autonomous


def closed_table(
    projected: ProjectedForm,
    runs: Sequence[Recording],
    outputs: TrueOutputs,
    closings: Sequence[Closing],
) -> Table:
    terms: Corrections = {}
    readings: Corrections = {}
    for stride, ridge, varies, output_ridge in closings:
        terms |= Closure(projected, runs, stride).fitted(ridge, varies)
        closure = OutputClosure(projected, projected.table(terms), runs, outputs, stride)
        readings |= closure.fitted(output_ridge)
    return projected.table(terms, readings)


def best_closings(
    projected: ProjectedForm,
    runs: Sequence[Recording],
    outputs: TrueOutputs,
    left_out: LeftOut,
    longest: int,
    tolerance: float,
) -> tuple[tuple[Closing, ...], Outcome]:
    """The closures for the equation's step, and for the `longest` if that does about as well."""

    def best(stride: int, options: Sequence[tuple[float, bool]]) -> tuple[Closing, Outcome]:
        def outcome(table: Table) -> Outcome:
            return left_out.outcome(projected.spaces.basis.states, table, stride)

        closure = Closure(projected, runs, stride)
        errors = {each: outcome(projected.table(closure.fitted(*each))).fields for each in options}
        option = next(each for each in options if errors[each] <= _ALIKE * min(errors.values()))
        terms = closure.fitted(*option)
        reading = OutputClosure(projected, projected.table(terms), runs, outputs, stride)
        tries = {r: outcome(projected.table(terms, reading.fitted(r))) for r in _OUTPUT_RIDGES}
        least = min(each.outputs for each in tries.values())
        ridge = next(each for each in tries if tries[each].outputs <= _ALIKE * least)
        return Closing(stride, *option, ridge), tries[ridge]

    long, long_outcome = best(longest, _CLOSURES)
    if longest == 1:
        return (long,), long_outcome
    is_good = long_outcome.fields <= tolerance
    short, outcome = best(1, [long[1:3]] if is_good else _CLOSURES)
    if not long_outcome.fields <= max(tolerance, _LONG_STEP_COST * outcome.fields):
        return (short,), outcome
    worst = map(max, outcome[:2], long_outcome[:2])
    return (short, long), Outcome(next(worst), next(worst), outcome.checks + long_outcome.checks)
