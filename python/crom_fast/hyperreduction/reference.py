"""A training run beside the latent path that follows it."""

from functools import cached_property

import numpy as np

from ..base import STEP_SLACK, Floats, Indices, evenly_drawn
from ..data import Model, Samples, Snapshots
from ..forms import Formulated

# The points at which errors are measured, and the fewer at which a run is tracked.
_PROBES = 2048
_TRACKING_PROBES = 512
# With no equation, samples are compared by how well they fit so many frames.
_FITTED_FRAMES = 6
# Gauss-Newton's tolerances: along a run, and for a single frame.
_TRACKING_TOLERANCE, _FIT_TOLERANCE = 0.05, 0.01
# A run's size is the mean of so many frames', and no frame counts as less than this share of it.
_SIZE_FRAMES, _LEAST_NORM = 5, 0.1


class Reference:
    """A training run with its latent path. `number` is its place among the model's runs."""

    def __init__(self, model: Model, run: Snapshots, number: int) -> None:
        self.model, self.run, self._domain = model, run, run.domain
        self.probes = run.domain.probes(_PROBES)
        self.points = run.points[self.probes]
        self.decoder = model.field.restrict(self.points)
        self.path = model.latents[number] if self._is_stored(number) else self._projected_path()

    def truth(self, frame: int) -> Floats:
        return np.asarray(self.run.frames.at(frame, self.probes), np.float64)

    def _is_stored(self, number: int) -> bool:
        paths, last = self.model.latents, len(self.run.times) - 1
        if number >= len(paths) or len(paths[number]) != last + 1:
            return False
        for frame in {0, last // 2, last}:
            truth, q = self.truth(frame), paths[number][frame]
            best = self.decoder.project(truth, q)
            stored, least = (np.linalg.norm(self.decoder(z) - truth) for z in (q, best))
            if stored > 2 * least + 2e-3 * self.size:
                return False
        return True

    def _projected_path(self) -> Floats:
        few = self.probes[evenly_drawn(len(self.probes), _TRACKING_PROBES)]
        frames = (self.run.frames.at(frame, few) for frame in range(len(self.run.times)))
        return self.model.track(self.run.points[few], frames, _TRACKING_TOLERANCE)

    @cached_property
    def size(self) -> float:
        """The norm of a typical frame."""
        frames = np.linspace(0, len(self.run.times) - 1, _SIZE_FRAMES).astype(int)
        return float(np.mean([np.linalg.norm(self.truth(frame)) for frame in frames])) or 1.0

    def norm(self, frame: int) -> float:
        """The norm that an error in this frame is relative to, even if the frame is all zeros."""
        return max(float(np.linalg.norm(self.truth(frame))), _LEAST_NORM * self.size)

    def misses(self, frame: int, q: Floats) -> Floats:
        """(probes, d): the error of q in a frame, scaled so that its norm is the relative error."""
        return (self.decoder(q) - self.truth(frame)) / self.norm(frame)

    def fitting_error(self, samples: Samples) -> float:
        """The mean error of fitting frames to their values near the samples alone."""
        near = self._domain.nearest(samples.points)
        decoder, errors = self.model.field.restrict(self.run.points[near]), []
        for frame in np.linspace(0, len(self.path) - 1, _FITTED_FRAMES).astype(int):
            values = self.run.frames.at(frame, near)
            q = decoder.project(values, self.path[frame], samples.weights, _FIT_TOLERANCE)
            errors.append(np.linalg.norm(self.misses(frame, q)))
        return float(np.mean(errors))

    @cached_property
    def frame_steps(self) -> Indices:
        """The step of the run's problem at which each frame lies."""
        assert self.run.problem is not None
        return np.asarray(np.rint(self.run.elapsed / self.run.problem.dt), int)


def can_simulate(run: Snapshots) -> bool:
    if not isinstance(run.problem, Formulated):
        return False
    steps = run.elapsed / run.problem.dt
    return steps[0] >= 0 and steps[-1] > 0.5 and np.allclose(steps, steps.round(), 1e-5, STEP_SLACK)
