"""Further ways to predict, for runs that plain interpolation misses: with each run's size taken
out, and by the mean of several networks."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, Policy, evenly_drawn, same, search, with_ones
from ..data import Model, Predictor, Snapshots, with_values
from ..decoders import Decoder, LinearField, NeuralField, ScaledField
from ..geometry import Interpolant, most_even
from ..training import iterations_per_second, train
from . import linear
from .candidate import Candidate
from .cross_validation import CrossValidation

# So many runs are left out of an interpolation.
_CHECKED_RUNS = 24
# Sizes that differ by less than this factor are not worth taking out.
_UNLIKE_SIZES = 1.5
# Networks are tried on steady runs: at least so many, with at least so many parameters.
_FEWEST_RUNS, _FEWEST_PARAMETERS = 16, 3
# So many networks share this part of what is left of the budget.
_MEMBERS, _TRAINING_SHARE = 8, 0.5
# Each is trained without one run in so many.
_LEFT_OUT_EVERY = 16


class Surrogate(NamedTuple):
    """A model of all runs, and its `errors` on some `runs` that were left out."""

    model: Model
    runs: Indices
    errors: Floats

    def built(self) -> Model:
        return self.model


def suits_networks(cv: CrossValidation) -> bool:
    design = cv.predictor and cv.predictor.interpolant
    is_steady = all(len(run.times) == 1 for run in cv.runs)
    has_many = design and len(design.varying) >= _FEWEST_PARAMETERS
    return bool(is_steady and has_many and len(cv.runs) >= _FEWEST_RUNS)


def best_surrogate(cv: CrossValidation, plain: Candidate, share: float) -> Candidate:
    """The `plain` interpolation, unless another meets the tolerance, or lowers the mean error
    to this `share`."""

    def rated() -> Iterator[tuple[Candidate, float]]:
        assert cv.predictor
        yield plain, 1.0
        for found in _surrogates(cv):
            others = _interpolation_errors(cv, cv.predictor, cv.whole_field, found.runs)
            candidate = replace(plain, error=float(found.errors.max()), build=found.built)
            is_met = candidate.error <= cv.tolerance
            yield candidate, 0 if is_met else found.errors.mean() / others.mean()

    return search(rated(), lambda pair: pair[1], Policy(0, share))[0]


def _surrogates(cv: CrossValidation) -> Iterator[Surrogate]:
    runs = cv.runs
    if any(run.frames.streams or not same(run.points, runs[0].points) for run in runs):
        return
    level = _level(runs)
    sizes = np.array(
        [np.sqrt(np.square((run.values - level) / cv.data.units).mean()) for run in runs]
    )
    if not sizes.min() > 0:
        return
    amplitudes = np.log(sizes / np.median(sizes))
    if sizes.max() > _UNLIKE_SIZES * sizes.min() and (shapes := _shapes(cv, level, amplitudes)):
        yield _interpolated(cv, shapes, level, amplitudes)
    if suits_networks(cv):
        assert cv.predictor
        spline = most_even(cv.predictor.interpolant.known, 3)
        # Only their trend is taken out. A network interpolates the rest better than a spline does.
        terms = with_ones(spline.placed(spline.known))
        trend = terms @ np.linalg.lstsq(terms, amplitudes, rcond=None)[0]
        if shapes := _shapes(cv, level, trend):
            yield _networks(cv, shapes, spline, level, trend)


def _shapes(cv: CrossValidation, level: Floats, amplitudes: Floats) -> CrossValidation | None:
    """The runs without their sizes, or None if they are then all the same."""
    pairs = zip(cv.runs, np.exp(amplitudes), strict=True)
    scaled = [with_values(run, (run.values - level) / size) for run, size in pairs]
    first = scaled[0].values
    if all(
        run.values.shape == first.shape and np.allclose(run.values, first, atol=0) for run in scaled
    ):
        return None
    return CrossValidation(scaled, cv.tolerance, cv.budget, cv.seed, cv.device)


def _level(runs: list[Snapshots]) -> Floats:
    """(d,): the value where the runs agree best, as at an inlet or at the start."""
    firsts = np.array([run.values[0] for run in runs], float)
    steadiest = firsts.std(axis=0).argmin(axis=0)
    return np.asarray(firsts.mean(axis=0)[steadiest, np.arange(len(steadiest))])


def _interpolation_errors(
    cv: CrossValidation, predictor: Predictor, field: Decoder, runs: Indices
) -> Floats:
    def error(run: int) -> float:
        others, truth = predictor.among(predictor.interpolant.without(run)), cv.truths[run]
        return truth.error(field, others.path(predictor.interpolant.known[run], truth.times))

    return np.array([error(run) for run in runs])


def _model(
    cv: CrossValidation, field: ScaledField, paths: list[Floats], amplitudes: Floats
) -> Model:
    latents = [
        np.pad(q, ((0, 0), (0, 1)), constant_values=a)
        for q, a in zip(paths, amplitudes, strict=True)
    ]
    return cv.assessed(Model(field, latents), "scaled")


def _interpolated(
    cv: CrossValidation, shapes: CrossValidation, level: Floats, amplitudes: Floats
) -> Surrogate:
    fitted = linear.predicting_model(shapes)
    assert isinstance(fitted.field, LinearField)
    # An amplitude is a relative change, so the other latents must be that too.
    unit = np.linalg.norm(fitted.field.basis[..., 0]) / np.linalg.norm(fitted.field.mean)
    member = LinearField(fitted.field.points, fitted.field.mean, fitted.field.basis / unit)
    model = _model(cv, ScaledField([member], level), [unit * q for q in fitted.latents], amplitudes)
    assert model.predictor
    inner = model.predictor.interpolant.inner_runs()
    runs = inner[evenly_drawn(len(inner), _CHECKED_RUNS)]
    return Surrogate(model, runs, _interpolation_errors(cv, model.predictor, model.field, runs))


def _networks(
    cv: CrossValidation,
    shapes: CrossValidation,
    spline: Interpolant,
    level: Floats,
    amplitudes: Floats,
) -> Surrogate:
    """The mean of several networks whose latents are the parameters.

    Each is validated on runs that it never saw, and their mean does better than that.
    """
    assert shapes.predictor
    codes = spline.placed(spline.known) - 0.5
    inner = np.random.default_rng(cv.seed).permutation(spline.inner_runs())
    groups = np.array_split(inner[: _MEMBERS * len(codes) // _LEFT_OUT_EVERY], _MEMBERS)
    seconds = _TRAINING_SHARE * max(cv.budget.left, 1) / _MEMBERS
    members = [_member(shapes, codes, group, seconds, k) for k, group in enumerate(groups)]
    model = _model(cv, ScaledField(members, level), list(codes[:, None]), amplitudes)
    assert model.predictor
    predictor = replace(model.predictor, interpolant=spline, process=shapes.predictor.process)
    errors = np.concatenate(
        [
            _interpolation_errors(cv, predictor, ScaledField([member], level), group)
            for member, group in zip(members, groups, strict=True)
        ]
    )
    model.predictor = replace(predictor, unseen=math.sqrt(np.square(errors).mean()))
    return Surrogate(model, np.concatenate(groups), errors)


def _member(
    shapes: CrossValidation, codes: Floats, left_out: Indices, seconds: float, number: int
) -> NeuralField:
    """A network of x and the `codes`. ELU goes on straight between runs, where sines would wave."""
    shapes.budget.say(f"training network {number + 1} of {_MEMBERS}")
    kept, names = np.delete(shapes.everything, left_out), list(map(str, range(codes.shape[1])))
    runs = [
        with_values(shapes.runs[n], shapes.runs[n].values, dict(zip(names, codes[n], strict=True)))
        for n in kept
    ]
    model = train(
        runs,
        len(names),
        seed=_MEMBERS * shapes.seed + number,
        activation="elu",
        latents="parameters",
        device=shapes.device,
        progress=False,
        distributed=False,
        **shapes.budget.training_limit(seconds, iterations_per_second(shapes.data, "neural")),
    )
    return in_terms_of(model, codes[kept])


def in_terms_of(model: Model, codes: Floats) -> NeuralField:
    """The model's network for latents that are these `codes`, in which its own are affine."""
    field = model.field
    assert isinstance(field, NeuralField)
    affine = np.linalg.lstsq(with_ones(codes), np.vstack(model.latents), rcond=None)[0]
    by_x, by_q = np.hsplit(field.weights[0], [field.space_dim])
    weights = [np.hstack([by_x, by_q @ affine[:-1].T]), *field.weights[1:]]
    biases = [field.biases[0] + by_q @ affine[-1], *field.biases[1:]]
    return NeuralField(weights, biases, field.space_dim, field.activation)
