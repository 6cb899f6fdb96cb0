"""The best decoder for runs of one field, with its samples or its interpolation."""

import math
import warnings
from dataclasses import replace
from typing import cast

from ..data import (
    Check,
    Defect,
    Model,
    PendingVerdict,
    Samples,
    Validation,
    form_of,
    headline,
)
from ..forms import Formulated
from ..hyperreduction import TrainingSet, rules, with_limits
from ..projection import origin_of
from . import diagnosis, linear, neural, surrogates
from .candidate import Candidate, simulated, worst_error
from .cross_validation import CrossValidation
from .folds import Fold
from .learned_family import learned_of_problems

# Of the time, by the decoder that is asked for. Beside a network, a linear one is only a baseline.
LINEAR_SHARES = {"auto": 0.25, "linear": 0.7, "neural": 0.02, "separable": 0.02}
# In less, a network learns too little to be worth a try.
_FEWEST_NEURAL_SECONDS = 8
# The multiples of the problem's dt that are tried as longer steps.
_STRIDES = (2, 4, 5, 8, 10, 20, 25, 50)
# A neural field is slower to build and to decode, so it must lower the error to this share.
_WORTHWHILE = 0.8
# A longer step may raise the error by this factor.
_STRIDE_MARGIN = 1.1


def is_met(model: Model) -> bool:
    return bool(model.validation and model.validation.met)


def most_accurate(first: Model, *others: Model | None) -> Model:
    known = filter(None, (first, *others))
    return min(known, key=lambda model: model.validation.error if model.validation else math.inf)


def reduced(cv: CrossValidation, decoder: str) -> Model:
    if decoder == "auto" and cv.is_loaded:
        decoder = "linear"  # loads may come anywhere, so the runs lie on no small manifold
    gives_way = decoder != "linear" and cv.budget.left > 2 * _FEWEST_NEURAL_SECONDS
    seconds = LINEAR_SHARES[decoder] * cv.budget.seconds
    best = first = linear.best_linear(cv, seconds, gives_way)
    mismatch = None
    if cv.simulates and first.error > cv.tolerance:
        mismatch = diagnosis.mismatch(cv)
    learned = _learned(cv, first, mismatch) if decoder == "auto" else None
    if learned and (is_met(learned) or cv.budget.left < cv.budget.seconds / 3):
        return learned
    if decoder in ("neural", "separable"):
        best = neural.best_neural(cv, decoder)
    elif decoder == "auto":
        best = _best_of_all(cv, first, mismatch)
    model, error = _finished(cv, best)
    if error > 2 * best.error and error > first.error and decoder == "auto" and best is not first:
        model, error = _finished(cv, best := first)  # the last training went wrong
    if cv.simulates and cv.predictor and model.field.is_linear:
        model.predictor = linear.predictor(cv)
    model.origin = origin_of(cv.given)
    model.validation = _validation(cv, model, replace(best, error=error), first.error, mismatch)
    return most_accurate(model, learned)


def _learned(cv: CrossValidation, first: Candidate, mismatch: float | None) -> Model | None:
    """A learned rate that beats the projection, which it must, as it holds only for like runs."""
    is_missed = first.error > cv.tolerance and not diagnosis.is_wrong(cv, mismatch)
    if not (cv.simulates and is_missed) or cv.is_loaded or rules.are_alike_flows(cv.runs):
        return None
    if diagnosis.is_noisy(cv, first.error):
        return None
    if not (model := learned_of_problems(cv, first.error)):
        return None
    assert model.validation
    model.validation.baselines.update(_baselines(cv, model.latent_dim, first.error))
    return model


def _best_of_all(cv: CrossValidation, first: Candidate, mismatch: float | None) -> Candidate:
    best, predictor = first, None if cv.simulates else cv.predictor
    if predictor and predictor.process and not predictor.doubt and first.error > cv.tolerance:
        best = surrogates.best_surrogate(cv, first, _WORTHWHILE)
        if best is not first and surrogates.suits_networks(cv):
            return best
    if not _neural_may_help(cv, best, mismatch):
        return best
    other = neural.best_neural(cv, "neural")
    rival = _on_the_same_runs(cv, first, other) * (1 if best is first else best.error / first.error)
    return other if other.error < max(_WORTHWHILE * rival, min(rival, cv.goal)) else best


def _neural_may_help(cv: CrossValidation, first: Candidate, mismatch: float | None) -> bool:
    unmet = first.error > cv.tolerance and not diagnosis.is_wrong(cv, mismatch)
    unmet = unmet and not diagnosis.is_noisy(cv, first.error)
    # The last checks take about as long as a candidate's validation did.
    has_time = cv.budget.left > _FEWEST_NEURAL_SECONDS + first.seconds
    # On a flow, a network's step holds a whole full-order one.
    return unmet and has_time and not rules.are_alike_flows(cv.runs)


def _on_the_same_runs(cv: CrossValidation, first: Candidate, other: Candidate) -> float:
    if cv.simulates:
        return worst_error(cv, other.folds, [first.models[cv.middle]])
    return max(cv.interpolation_errors(other.folds), default=first.error)


def _finished(cv: CrossValidation, best: Candidate) -> tuple[Model, float]:
    """The model of all runs, and the worse of its own error and that of the candidate."""
    accurate = _accurate_strides(cv, best) if cv.simulates else []
    model = best.build()
    cv.budget.say("choosing the samples for all runs")
    if best.models and best.models[-1].field is model.field and best.models[-1].samples:
        model.samples = best.models[-1].samples
    elif cv.simulates or not cv.predictor:
        model.samples = best.sampling.of(cv, model, cv.everything)
    else:
        model.samples = Samples(cv.pod.points[:0])
    if not cv.simulates:
        return model, best.error
    replayed = max(simulated(cv, model, run)[0] for run in cv.ends)
    ends, limit = [Fold(cv.everything, cv.ends)], max(cv.tolerance, replayed)
    stride = next((k for k in accurate if worst_error(cv, ends, [model], k, limit) <= limit), 1)
    samples, strides = model.samples, sorted({1, stride})
    training = TrainingSet(model, cv.some(cv.ends), 1, by_rule=samples.rule is not None)
    groups = [training.trials_at(each) for each in strides]
    forms = [form for form in map(form_of, cv.runs) if form]
    with warnings.catch_warnings(action="ignore"):  # the validation says more
        limited = with_limits(samples, groups, training.error(samples), False, forms)
    if not (model.field.is_linear or cv.has_operators):  # each network has its own noise
        folds = [*best.folds, Fold(cv.everything, cv.ends)]
        best = replace(best, folds=folds, models=[*best.models, model])
    if limited.calibration is not None:
        known = [c for each in strides for c in _checks(cv, best, limited, each)]
        if known:
            model.samples = limited.calibrated(replace(limited.calibration, checks=tuple(known)))
    return model, max(best.error, replayed)


def _accurate_strides(cv: CrossValidation, best: Candidate) -> list[int]:
    """The strides that end every run exactly and serve those left out, longest first."""
    lengths = [round(run.elapsed[-1] / run.problem.dt) for run in cv.runs if run.problem]
    shared, limit = math.gcd(*lengths), min(max(cv.goal, _STRIDE_MARGIN * best.error), cv.tolerance)
    found: list[int] = []
    for stride in (each for each in _STRIDES if shared % each == 0 and 4 * each <= min(lengths)):
        # A candidate's time is mostly that of its runs, unless it fitted a rule.
        late = cv.budget.left < best.seconds and best.sampling.method != "rule"
        if late or worst_error(cv, best.folds, best.models, stride, limit) > limit:
            break
        found.insert(0, stride)
    return found


def _checks(cv: CrossValidation, best: Candidate, limited: Samples, stride: int) -> list[Check]:
    """The runs that were left out tell how a defect turns into an error."""
    assert limited.calibration is not None
    found, calibration = [], replace(limited.calibration, distance=math.inf)
    for fold, model in zip(best.folds, best.models, strict=True):
        assert model.samples is not None
        model.samples = model.samples.calibrated(calibration, limited.error_basis)
        for run in fold.left_out:
            error, trajectory = simulated(cv, model, run, stride)
            if (
                trajectory
                and isinstance(end := trajectory.judge, PendingVerdict)
                and isinstance(end.defect, tuple)
            ):
                dt = stride * cast(Formulated, trajectory.problem).dt
                found.append(Check(dt, error, Defect(*end.defect)))
    return found


def _validation(
    cv: CrossValidation,
    model: Model,
    best: Candidate,
    linear_error: float,
    mismatch: float | None,
) -> Validation:
    proposal, error = diagnosis.next_run(cv), best.error
    checked = len(cv.runs) > 1 and (cv.simulates or cv.predictor is not None)
    flaw = diagnosis.flaw_in_runs(cv, model)
    met = checked and error <= cv.tolerance and not flaw
    summary = headline(error, cv.tolerance)
    if len(cv.runs) == 1:
        summary = (
            f"There are too few runs to leave one out. The model replays its own to {error:.2%}."
        )
    elif not checked:
        summary = (
            "Nothing could be checked, as the runs carry neither a problem nor parameters. "
            f"The decoder fits runs that it has not seen to {error:.2%}."
        )
    elif flaw:
        summary, proposal = f"{summary} But {flaw}", None
    elif not met:
        summary += " " + diagnosis.cause(cv, best, mismatch, _seen_fit(cv, model))
    if proposal and not met:
        named = ", ".join(f"{name} = {value:.4g}" for name, value in proposal.items())
        summary += f" The run that would help most has {named}."
    baselines = _baselines(cv, model.latent_dim, linear_error)
    return Validation(float(error), cv.tolerance, bool(met), baselines, proposal, summary)


def _baselines(cv: CrossValidation, latents: int, linear_error: float) -> dict[str, float]:
    rank = min(latents, cv.top_rank)
    baselines = {"nearest_run": cv.nearest_run_error(), "pod": cv.projection_error(rank)}
    if cv.predictor:
        baselines["interpolation"] = max(cv.interpolation_errors(cv.given_folds))
    return baselines | {"linear": linear_error}


def _seen_fit(cv: CrossValidation, model: Model) -> float:
    """The decoder's error on runs that it has seen."""
    if len(model.latents) < len(cv.runs):
        return cv.truths[int(cv.folds[cv.middle].kept[0])].tracking_error(model)
    truths = {run: cv.truths[run] for run in map(int, cv.ends)}
    return max(t.error(model.field, model.latents[run][t.frames]) for run, t in truths.items())
