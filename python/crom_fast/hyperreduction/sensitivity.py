"""How a trial run's error answers to the samples' weights, by the adjoint of its steps.

A step finds the latent velocity w for which the projected residual, sum_i weight_i J_iᵀ (rate_i -
J_i w), is zero. More weight on a sample adds H⁻¹ times its term to w, where H is the weighted sum
of J_iᵀ J_i, and the later steps carry that change to each checkpoint.
"""

import numpy as np

from ..base import TINY, Floats
from ..data import LatentRegion
from ..online import ReducedSolver
from .trial import Trial, projected_rates

# How steps pass a change on varies slowly, so it is measured at this many and interpolated.
_MEASURED_STEPS = 30
# Where nothing damps the errors of that, it is measured at more, if the samples are few enough.
_RINGING_STEPS, _FEW_SAMPLES = 200, 399
# Early frames matter, but the last is what the run is for.
_FINAL_SHARE = 0.4


def residual_terms(jacobians: Floats, projected: Floats, velocities: Floats) -> Floats:
    """(T, r, S), given the latent velocity (T, r) that each step takes."""
    frames, count, d, r = jacobians.shape
    followed = jacobians.reshape(frames, -1, r) @ velocities[..., None].astype(jacobians.dtype)
    missed = projected - projected_rates(jacobians, followed.reshape(-1, count, d))
    return np.ascontiguousarray(missed.transpose(0, 2, 1))


def gram(jacobians: Floats, weights: Floats) -> Floats:
    """H (T, r, r)"""
    weighted = jacobians * np.sqrt(weights)[:, None, None]
    rows = weighted.reshape(len(jacobians), -1, jacobians.shape[-1])
    return np.asarray(rows.transpose(0, 2, 1) @ rows)


def whitening(jacobians: Floats, weights: Floats) -> Floats:
    """(T, r, r): the latent coordinates that make each frame's H the identity."""
    values, vectors = np.linalg.eigh(gram(jacobians, weights))
    scales = np.sqrt(np.maximum(values, 1e-8 * values[:, -1:] + TINY))
    return np.asarray(vectors / scales[:, None])


def whitened(jacobians: Floats, weights: Floats) -> Floats:
    return np.asarray(jacobians @ whitening(jacobians, weights)[:, None])


def gram_rows(jacobians: Floats) -> Floats:
    """(entries, S): each sample's term in the distinct entries of every frame's H."""
    rows, columns = np.triu_indices(jacobians.shape[-1])
    terms = np.einsum("tsdi,tsdj->tijs", jacobians, jacobians)[:, rows, columns]
    return np.asarray(terms.reshape(-1, jacobians.shape[1]))


def inverse(grams: Floats) -> Floats:
    return np.linalg.pinv(grams, 1e-10, hermitian=True)


def _scaled_metrics(trial: Trial) -> Floats:
    count = len(trial.checkpoints)
    shares = np.full(count, (1 - _FINAL_SHARE) / count)
    shares[-1] += _FINAL_SHARE
    metrics = np.array([checkpoint.metric for checkpoint in trial.checkpoints])
    return np.asarray(metrics * np.sqrt(shares)[:, None, None])


def misfit(trial: Trial, path: Floats) -> Floats:
    """The relative errors at the checkpoints that better samples could remove, as one vector."""
    offsets = [path[checkpoint.step] - checkpoint.best for checkpoint in trial.checkpoints]
    return np.asarray(np.einsum("cij,cj->ci", _scaled_metrics(trial), offsets).ravel())


def influence(trial: Trial, solver: ReducedSolver, weights: Floats, path: Floats) -> Floats:
    """The derivative of `misfit` by the latent velocity of each step, shaped (misfit, T, r)."""
    by_latent, by_velocity = _step_derivatives(trial, solver, weights, path)
    r, dt = path.shape[1], trial.scheme.dt
    metrics = _scaled_metrics(trial)
    rows = {checkpoint.step: number for number, checkpoint in enumerate(trial.checkpoints)}
    on_latent, on_velocity = np.zeros_like(metrics), np.zeros_like(metrics)
    result = np.empty((*metrics.shape[:2], trial.steps, r))
    for step in reversed(range(trial.steps)):
        if step + 1 in rows:
            on_latent[rows[step + 1]] = metrics[rows[step + 1]]
        result[:, :, step] = total = on_velocity + dt * on_latent
        on_latent = on_latent + total @ by_latent[step]
        on_velocity = total @ by_velocity[step]
    return result.reshape(-1, trial.steps, r)


def _step_derivatives(
    trial: Trial, solver: ReducedSolver, weights: Floats, path: Floats
) -> tuple[Floats, Floats]:
    """The derivatives (T, r, r) of each step's w by its first q and w, by finite differences."""
    shares = np.linspace(0, 1, _MEASURED_STEPS) ** 2
    if trial.rings and len(weights) <= _FEW_SAMPLES:
        shares = np.linspace(0, 1, _RINGING_STEPS)
    steps = np.unique((shares * (trial.steps - 1)).round().astype(int))
    r = path.shape[1]
    nudge = 1e-3 * (trial.model.region or LatentRegion([path])).size
    sizes = np.repeat([nudge, nudge / (trial.steps * trial.scheme.dt) * 10], r)
    states = np.hstack([path, trial.velocities(path)])[steps]
    nudged = (states[:, None] + np.vstack([np.zeros(2 * r), np.diag(sizes)])).reshape(-1, 2 * r)
    jacobians, projected = trial.replay(
        solver, nudged[:, :r], nudged[:, r:], steps.repeat(2 * r + 1)
    )
    right = weights @ projected
    taken = (inverse(gram(jacobians, weights)) @ right[..., None]).reshape(len(steps), -1, r)
    measured = ((taken[:, 1:] - taken[:, :1]) / sizes[:, None]).transpose(0, 2, 1)
    blend = np.array(
        [np.interp(np.arange(trial.steps), steps, unit) for unit in np.eye(len(steps))]
    )
    derivatives = np.tensordot(blend.T, measured, 1)
    return derivatives[..., :r], derivatives[..., r:]
