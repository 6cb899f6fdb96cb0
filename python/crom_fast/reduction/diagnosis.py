"""Why a tolerance was missed, and which run would help most."""

import math

import numpy as np

from ..base import DivergenceError, InputError, evenly_drawn
from ..data import Model, relative_size, traits_of
from ..geometry import search_tree
from .candidate import Candidate, simulated, worst_error
from .cross_validation import CrossValidation

# The equation is compared with so many of a run's first frames, within so many steps.
_COMPARED_FRAMES, _COMPARED_STEPS = 8, 100
# Noise is measured at so many points, in the last frames. Neighbours share less than this of it.
_NOISE_POINTS, _NOISE_FRAMES, _WHITE = 512, 24, 0.7
# A run's neighbours are looked for among so many.
_NEAREST_RUNS = 32
_FEWEST_NOISE_POINTS = 16
# The tolerance that is advised for noisy frames, over the error that was reached.
_ADVISED_MARGIN = 1.3
# A solver matches the frames if it is within this share of their change, whatever the tolerance.
_MATCH = 0.01
# Shares of the error. The step is its cause if half the step leaves less than the first. There are
# too few runs if the fit of unseen ones exceeds the second, or a seen one replays within the third.
_HALVED_SHARE, _UNSEEN_FIT_SHARE, _REPLAY_SHARE = 0.7, 0.4, 0.3


def mismatch(cv: CrossValidation) -> float | None:
    """How far the problem's own solver is from a run's first frames, relative to their change."""
    run = cv.runs[cv.folds[0].left_out[0]]
    assert run.problem is not None
    steps = np.rint(run.elapsed / run.problem.dt).astype(int)
    frames = np.flatnonzero((steps > 0) & (steps <= _COMPARED_STEPS))[:_COMPARED_FRAMES]
    if not len(frames):
        return None
    cv.budget.say("comparing the equation with the frames")
    try:
        solved = run.problem.solve(steps[frames[-1]]).values[steps[frames]]
    except DivergenceError:
        return math.inf
    except InputError:  # it has no full-order solver
        return None
    truth = np.array([run.frames.frame(frame) for frame in frames], float)
    missed, moved = ((found - truth) / cv.data.units for found in (solved, run.problem.initial))
    return float(np.linalg.norm(missed) / (np.linalg.norm(moved) or 1))


def noise(cv: CrossValidation) -> float:
    """The part of a run that is white in space and in time, by the measure of a tolerance."""
    truth = cv.truths[cv.folds[cv.middle].left_out[0]]
    run, probes = truth.run, truth.probes[evenly_drawn(len(truth.probes), _NOISE_POINTS)]
    if len(run.points) < _FEWEST_NOISE_POINTS:
        return 0.0
    frames = np.arange(max(len(run.times) - _NOISE_FRAMES, 0), len(run.times))
    near = search_tree(run.points).query(run.points[probes], [2])[1][:, 0]
    here, beside = (run.frames.at(frames, rows).astype(float) for rows in (probes, near))
    # Differences of this order scale white noise by a known factor, and leave little else.
    order = min(len(frames) - 1, 4)
    here, beside = (
        np.diff(a, order, axis=0) / math.comb(2 * order, order) ** 0.5 for a in (here, beside)
    )
    squares, unshared = (np.square(a).mean(axis=(0, 1)) for a in (here, (here - beside) / 2**0.5))
    white = np.where(unshared > _WHITE * squares, unshared, 0) * (order > 1)
    return relative_size(white, truth.values, traits_of(run).vector)


def is_noisy(cv: CrossValidation, error: float) -> bool:
    return noise(cv) > max(cv.goal, error / 2)


def flaw_in_runs(cv: CrossValidation, model: Model) -> str:
    """Why no interpolation between these runs can be believed. It is empty if one can."""
    if cv.simulates or (predictor := model.predictor) is None:
        return ""
    gap, first, second = predictor.errors(predictor.field or model.field).scatter
    if predictor.doubt or gap <= cv.tolerance:
        return predictor.doubt
    return (
        f"runs[{first}] and runs[{second}] have the same parameters, and differ by {gap:.1%}. "
        "Name the parameter in which they differ, or leave one out."
    )


def is_wrong(cv: CrossValidation, found: float | None) -> bool:
    return found is not None and found > max(2 * cv.tolerance, _MATCH)


def cause(
    cv: CrossValidation, best: Candidate, found_mismatch: float | None, seen_fit: float
) -> str:
    """The sentences that explain a miss. `seen_fit` is the decoder's error on its own runs."""
    fits = f"The decoder fits them to {best.fit:.2%}"
    if is_noisy(cv, best.error):
        return (
            f"The frames carry noise of about {noise(cv):.1%}, which no model can follow. "
            f"Filter them, or ask for a tolerance of {_ADVISED_MARGIN * best.error:.2g}."
        )
    if is_wrong(cv, found_mismatch):
        assert found_mismatch is not None
        how = "it diverges"
        if math.isfinite(found_mismatch):
            how = f"its first steps differ from your frames by {found_mismatch:.0%}"
        return (
            f"{fits}, but the equation does not match the runs: {how}. "
            "Check dt, the integrator and the boundaries."
        )
    # Half of the error is always the cause, and a quarter if that alone exceeds the tolerance.
    if seen_fit > min(0.5 * best.error, max(0.25 * best.error, cv.tolerance)):
        return (
            f"The fit is the cause: the decoder misses even its own runs by {seen_fit:.2%}. "
            "Allow more time, or check the frames for noise."
        )
    if cv.is_loaded and _halved_step_error(cv, best) < _HALVED_SHARE * best.error:
        return f"{fits}, but the body vibrates too fast for steps of this length. Use a smaller dt."
    if not cv.simulates:
        return "There are too few runs for that."
    if best.fit > _UNSEEN_FIT_SHARE * best.error or _replays_well(cv, best):
        return f"There are too few runs: the decoder fits its own to {seen_fit:.2%}."
    exact = best.is_exact(cv)
    if exact and found_mismatch is None:
        return (
            f"{fits}, and every point was used, so the equation does not seem to match the runs. "
            "Check dt, the integrator and the boundaries."
        )
    if exact:
        return f"{fits}, but the projected equation strays from that fit. Try the other decoder."
    return f"{fits}, so the sampling is the cause. Allow more time, or simulate with samples='all'."


def _halved_step_error(cv: CrossValidation, best: Candidate) -> float:
    return worst_error(cv, best.folds, best.models, 0.5)


def _replays_well(cv: CrossValidation, best: Candidate) -> bool:
    seen = best.folds[0].kept[len(best.folds[0].kept) // 2]
    return simulated(cv, best.models[0], seen)[0] < min(_REPLAY_SHARE * best.error, cv.tolerance)


def next_run(cv: CrossValidation) -> dict[str, float] | None:
    """The parameters midway between the two neighbouring runs that differ most."""
    if cv.predictor is None:
        return None
    interpolant = cv.predictor.interpolant
    places, signatures = interpolant.placed(interpolant.known), cv.signatures[: len(cv.given)]
    if not places.size:
        return None
    tree = search_tree(places)
    # Two runs are neighbours if no other lies nearer to their midpoint.
    near = tree.query(places, range(1, min(len(places), _NEAREST_RUNS) + 1))[1]
    pairs = np.column_stack([np.arange(len(places)).repeat(near.shape[1]), near.ravel()])
    pairs = np.unique(np.sort(pairs, axis=1), axis=0)
    half = np.linalg.norm(places[pairs[:, 0]] - places[pairs[:, 1]], axis=1) / 2
    pairs = pairs[(half > 0) & (0.999 * half <= tree.query(places[pairs].mean(axis=1))[0])]
    gaps = [np.linalg.norm(signatures[a] - signatures[b]) for a, b in pairs]
    if not any(gaps):
        return None
    best = interpolant.known[pairs[np.argmax(gaps)]]
    middle = np.where(
        interpolant.logarithmic, np.sqrt(np.abs(best.prod(axis=0))), best.mean(axis=0)
    )
    return dict(zip(cv.predictor.names, middle.tolist(), strict=True))
