"""Latent paths for new parameters, interpolated between the training runs' with no equation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, checks, evenly_drawn
from ..decoders import Decoder, LinearField
from ..geometry import Interpolant
from .measure import relative_size, resampled
from .place import Place
from .snapshots import Snapshots, traits_of
from .estimate import Verdict
from .trajectory import Trajectory

# Interpolants are compared on so many runs left out, at so many points and frames.
_LEFT_OUT, _PROBES, _FRAMES = 12, 1024, 32
# Radial basis functions cost the cube of their number, so that comparison uses the nearest runs.
_SCORING_RUNS = 100
# Cubic splines are the usual choice, so another degree must be clearly better.
_HANDICAPS = {3: 1.0, 1: 1.5, 5: 1.5}


@dataclass(frozen=True)
class Predictor:
    """The training runs' parameters and times. `fit` is the decoder's error on their frames."""

    names: tuple[str, ...]
    interpolant: Interpolant
    times: Sequence[Floats]
    paths: Sequence[Floats]
    place: Place
    fit: float
    field: LinearField | None = None
    """Its own decoder, where the model's has only the few modes that keep a step cheap."""

    @classmethod
    def of(cls, runs: Sequence[Snapshots], paths: Sequence[Floats], fit: float) -> Self | None:
        """With the scales and the degree that best reach runs from the others."""
        if (table := parameter_table(runs)) is None:
            return None
        place = Place.of(runs[0].domain, traits_of(runs[0]))
        names, times = tuple(runs[0].parameters or ()), [run.times for run in runs]
        choices = [
            cls(names, interpolant, times, paths, place, fit)
            for degree in _HANDICAPS
            for interpolant in Interpolant.choices(table, degree)
        ]
        return min(choices, key=cls._score)

    def _score(self) -> float:
        inner, squares = self.interpolant.inner_runs(), 0.0
        places = self.interpolant.placed(self.interpolant.known)
        for run in inner[evenly_drawn(len(inner), _LEFT_OUT)]:
            some = evenly_drawn(len(self.times[run]), _FRAMES)
            others = self.interpolant.without(run)
            if len(others) > _SCORING_RUNS and self.interpolant.lines is None:
                distances = np.linalg.norm(places[others] - places[run], axis=1)
                others = others[np.argsort(distances)[:_SCORING_RUNS]]
            if len(others):
                found = self.among(others).path(self.interpolant.known[run], self.times[run][some])
                squares += np.square(found - self.paths[run][some]).mean()
        return _HANDICAPS[self.interpolant.degree] * float(np.sqrt(squares))

    def among(self, runs: Indices) -> Self:
        times, paths = [self.times[i] for i in runs], [self.paths[i] for i in runs]
        return replace(self, interpolant=self.interpolant.among(runs), times=times, paths=paths)

    def _coverage(self, times: Floats) -> Indices:
        """(times, runs): which runs reach each time. A steady result holds at any."""
        first, last = np.array([run[[0, -1]] for run in self.times]).T
        slack, steady = 1e-6 * (last - first), all(len(run) == 1 for run in self.times)
        return np.asarray(
            steady | (first - slack <= times[:, None]) & (times[:, None] <= last + slack)
        )

    def path(self, parameters: Floats, times: Floats) -> Floats:
        """At each time, from the runs that reach it. If none does, from their nearest frames."""
        paths = np.array(
            [resampled(*run, times) for run in zip(self.times, self.paths, strict=True)]
        )
        kinds, kind_of = np.unique(self._coverage(times), axis=0, return_inverse=True)
        for number, reaching in enumerate(kinds):
            runs, mine = np.flatnonzero(reaching | ~reaching.any()), kind_of.ravel() == number
            weights = self.interpolant.among(runs).weights(parameters)
            paths[0, mine] = np.tensordot(weights, paths[runs][:, mine], 1)
        return np.asarray(paths[0])

    def trajectory(
        self, field: Decoder, parameters: Mapping[str, float], times: ArrayLike | None
    ) -> Trajectory:
        given = checks.parameters(parameters)
        if set(given) != set(self.names):
            raise InputError(f"the parameters must be {list(self.names)}, but are {list(given)}.")
        wanted = np.array([given[name] for name in self.names])
        at = self.times[0] if times is None else checks.times(np.atleast_1d(times)).copy()
        if not np.isfinite(latents := self.path(wanted, at)).all():  # no logarithm
            linear = self.interpolant._replace(logarithmic=(False,) * len(wanted))
            latents = replace(self, interpolant=linear).path(wanted, at)
        kinds, kind_of = np.unique(self._coverage(at), axis=0, return_inverse=True)
        inside = [
            reaching.any() and self.interpolant.among(reaching).surrounds(wanted)
            for reaching in kinds
        ]
        indicator, zeros = 2.0 * ~np.array(inside)[kind_of.ravel()], np.zeros(len(at))
        verdict = partial(self._verdict, field, wanted, at, all(inside))
        return Trajectory(field, self.place, latents, at, zeros, zeros, indicator, verdict)

    def _verdict(self, field: Decoder, parameters: Floats, times: Floats, inside: bool) -> Verdict:
        if not inside:
            return Verdict(None, "its parameters or times lie outside the training runs'.")
        if (estimate := self.estimate(field, parameters, times)) is None:
            return Verdict(None, "nothing could be checked: it takes three values of a parameter.")
        return Verdict.of(estimate, 0)

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        columns = zip(self.names, self.interpolant.known.T.tolist(), strict=True)
        return {name: (min(values), max(values)) for name, values in columns}

    def estimate(self, field: Decoder, parameters: Floats, times: Floats) -> float | None:
        """From how far the answer moves if the nearest inner run, or line of runs, is left out."""
        interpolant, times = self.interpolant, times[evenly_drawn(len(times), _FRAMES)]
        places, wanted = interpolant.placed(interpolant.known), interpolant.placed(parameters)
        decoder = field.restrict(self.place.points[evenly_drawn(len(self.place.points), _PROBES)])
        found, squares = decoder.decode(self.path(parameters, times)), self.fit**2
        lines = interpolant.lines
        for axes in [slice(None)] if lines is None else np.arange(len(lines))[:, None]:
            coordinates, distances = (
                places[:, axes],
                np.linalg.norm((places - wanted)[:, axes], axis=1),
            )
            if distances.min() < 1e-9:
                continue
            inner = np.flatnonzero(
                (lines is None) | ((coordinates > 0) & (coordinates < 1)).all(axis=1)
            )
            if not len(inner) or len(places) < places.shape[1] + 2:
                return None
            kept = np.flatnonzero(
                (coordinates != coordinates[inner[distances[inner].argmin()]]).any(axis=1)
            )
            moved = decoder.decode(self.among(kept).path(parameters, times)) - found
            coarse = relative_size(
                np.square(moved).mean(axis=(0, 1)), found, self.place.traits.vector
            )
            gaps = np.linalg.norm(coordinates - coordinates[distances.argmin()], axis=1)
            depth = min(1, 3 * distances.min() / gaps[gaps > 0].min())
            squares += (depth * coarse * _gain_of_halving(coarse)) ** 2
        return float(np.sqrt(squares))

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        (known, logarithmic, degree), (description, arrays) = self.interpolant, self.place.stored()
        description |= {"names": self.names, "logarithmic": logarithmic, "degree": degree}
        arrays |= {"parameters": known, "times": self.times, "paths": self.paths}
        if self.field is not None:
            arrays["predictor"] = self.field.stored()[1]
        return description | {"fit": self.fit}, arrays

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        names, paths = tuple(description["names"]), arrays["paths"]
        known = checks.floats("its parameters", arrays["parameters"], (len(paths), len(names)))
        times = [
            checks.times(given, len(q)) for given, q in zip(arrays["times"], paths, strict=True)
        ]
        interpolant = Interpolant(known, tuple(description["logarithmic"]), description["degree"])
        place = Place.restored(description, arrays)
        field = LinearField(**arrays["predictor"]) if "predictor" in arrays else None
        return cls(names, interpolant, times, paths, place, description["fit"], field)


def _gain_of_halving(error: float) -> float:
    """Halving the gap between runs helps little until they resolve the change, and then much."""
    return float(np.clip(error**0.7, 0.1, 0.7))


def parameter_table(runs: Sequence[Snapshots]) -> Floats | None:
    """(runs, P), in the first run's order. None unless all runs name the same parameters."""
    named = [run.parameters or {} for run in runs]
    if not named[0] or any(set(values) != set(named[0]) for values in named):
        return None
    return np.array([[values[name] for name in named[0]] for values in named])
