"""The samplers by name, the default that compares them, and the call that runs one."""

import math
import warnings
from collections.abc import Callable, Iterable

from ..base import InputError, Policy, checks, one_blas_thread, search
from ..data import Model, Samples, Snapshots, checked_runs, form_of
from ..projection import origin_of, projects_operators
from . import adjoint, cubature, greedy, plain, qdeim, rules
from .calibration import calibrated
from .deim import TermSnapshots
from .training_set import TrainingSet

Sampler = Callable[[TrainingSet, int], Samples]

# Samples by default; at most for a tolerance; and at least for each mode of a basis.
_DEFAULT_COUNT, _MOST_FOR_A_TOLERANCE, _SAMPLES_PER_MODE = 40, 200, 8
# At least, for DEIM or a rule, whose samples are far cheaper than those of a network.
_FOR_A_PROJECTION = 96
# A small error can decide whether a point catches on an edge, so the runs choose among some rules.
_DRAWS_FOR_CONTACT = 4
# The greedy search takes part if it needs fewer multiply-adds than this: some seconds' worth.
_GREEDY_BUDGET = 2e11
# This close to the fit's own error, a search has nothing left to win.
_NEAR = 1.03
# For a tolerance, each try has so many times the samples of the last.
_GROWTH = 1.5


def _least_error(training: TrainingSet, count: int) -> Samples:
    best = min(cubature.select(training, count), qdeim.select(training, count), key=training.error)
    # Where every step reads the whole field, a search would take as long as many full-order runs.
    if training.costs.min() == len(training.finest.points):
        return best
    if not training.trials or (
        not training.strides and training.error(best) < _NEAR * training.error_floor()
    ):
        return best
    searches = [adjoint.select] + [greedy.select] * (greedy.work(training, count) < _GREEDY_BUDGET)
    return min(best, *(search(training, count) for search in searches), key=training.error)


METHODS: dict[str, Sampler] = {
    "auto": _least_error,
    "adjoint": adjoint.select,
    "greedy": greedy.select,
    "cubature": cubature.select,
    "qdeim": qdeim.select,
    "uniform": plain.uniform,
    "random": plain.random,
    "all": plain.every_point,
}


def select_samples(
    model: Model,
    runs: Snapshots | Iterable[Snapshots],
    count: int | None = None,
    method: str | Sampler = "auto",
    tolerance: float | None = None,
    *,
    seed: int = 0,
    max_stride: int = 1,
    projection: str | None = None,
    gradients: str | None = None,
) -> Samples:
    """At most `count` weighted samples, chosen on the training runs.

    `method` is "adjoint", "greedy", "cubature", "qdeim", "uniform" or "random"; or "all", for every
    point whatever the count. The default tries several and keeps the one with the least error on
    the runs. The first two simulate, so they need runs that carry their problem; such runs also
    calibrate the error indicator. A function from a `TrainingSet` and a count to `Samples` is a
    method too. Where a `System` is projected whole, the samples are for its term alone. For a
    `Solid` on a linear decoder, the default and "cubature" choose tetrahedra, and for a `Fluid`
    they choose faces whose advection stands for the whole step.

    With a `tolerance`, samples are added only until that mean final error is reached. With
    `max_stride`, they are also tuned for steps of up to that many times the problem's dt, and
    `samples.longest_dt` is the longest that stayed accurate.

    By default `count` is 40, or 8 r for a linear decoder if that is more. At most 16 runs are used.
    "adjoint" minimises the error of whole runs; it is the slowest, and usually the best. "greedy"
    is the paper's. Both choose among 4,000 random points. Samples are coordinates, so they serve
    another mesh of the same domain, though less well. A solid's rule is fitted anew there.
    """
    checks.instance("model", model, Model)
    listed = checked_runs(runs)
    model.field.require_field("each run", listed[0].points.shape[1], listed[0].components)
    sampler = method if callable(method) else METHODS[checks.choice("method", method, METHODS)]
    if tolerance is not None:
        tolerance = checks.number("tolerance", tolerance, above=0)
    projected = projects_operators(model, form_of(listed[0]))
    if projected:
        sampler = _for_a_term(TermSnapshots(listed), method, sampler)
    has_rule = rules.applies_to(model.field, listed)
    if by_rule := has_rule and method in ("auto", "cubature") and gradients != "analytic":
        sampler = _by_rule
    if count is None:
        count = _DEFAULT_COUNT if tolerance is None else _MOST_FOR_A_TOLERANCE
        count = max(count, model.field.is_linear * _SAMPLES_PER_MODE * model.latent_dim)
        count = max(count, (projected or by_rule) * _FOR_A_PROJECTION)
        count = max(count, by_rule * rules.counts(listed, model.latent_dim)[0])
    count = checks.integer("count", count, 0)
    if not projected:
        model.field.require_enough("samples", count)
    seed = checks.integer("seed", seed, 0)
    max_stride = checks.integer("max_stride", max_stride, 1)

    with one_blas_thread():
        training = TrainingSet(
            model, listed, count, seed, max_stride, projection, gradients, by_rule
        )
        if method in ("adjoint", "greedy") and not training.trials:
            raise InputError(
                f"method {method!r} runs trial simulations, so each run needs its problem, and "
                "frames at multiples of its dt. Pass Snapshots(points, values, times, "
                "problem), or use the default method."
            )
        samples = calibrated(training, _select(training, sampler, training.count, tolerance))
    if all(map(form_of, listed)):
        samples.origin = origin_of(listed)
    return samples


def _by_rule(training: TrainingSet, count: int) -> Samples:
    runs, paths = zip(
        *((reference.run, reference.path) for reference in training.references), strict=True
    )
    draws = _DRAWS_FOR_CONTACT if any(body.obstacles for body in rules.bodies_of(runs)) else 1
    seeds = range(draws * training.seed, draws * (training.seed + 1))
    found = [rules.select(training.model, runs, paths, count, seed) for seed in seeds]
    return min(found, key=training.error) if draws > 1 else found[0]


def _for_a_term(terms: TermSnapshots, method: str | Sampler, sampler: Sampler) -> Sampler:
    if method in ("adjoint", "greedy", "cubature"):
        raise InputError(
            f"method {method!r} weighs a rate at the samples, but this problem's matrices are "
            "projected whole, and only its term is interpolated. Use the default method."
        )
    if method in ("auto", "qdeim"):
        return lambda training, count: terms.samples(count)
    return lambda training, count: terms.at(sampler(training, count))


def _select(
    training: TrainingSet, sampler: Sampler, count: int, tolerance: float | None
) -> Samples:
    def sampled(size: int) -> Samples:
        return checks.instance("the result of a sampler", sampler(training, size), Samples)

    if tolerance is None or sampler is plain.every_point:
        return sampled(count)
    if sampler is greedy.select:
        samples = greedy.select(training, count, tolerance)
    else:
        sizes = [min(2 * training.fewest, count)]
        while sizes[-1] < count:
            sizes.append(min(math.ceil(_GROWTH * sizes[-1]), count))
        samples = search(map(sampled, sizes), training.error, Policy(tolerance))
    if (error := training.error(samples)) > tolerance:
        warnings.warn(
            f"with up to {count} samples the error is {error:.2%}, above the tolerance of "
            f"{tolerance:.2%}. Allow more samples, or train for longer.",
            stacklevel=3,
        )
    return samples
