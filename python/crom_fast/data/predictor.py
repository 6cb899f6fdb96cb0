"""Latent paths for new parameters, interpolated between the training runs' with no equation."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, DropsCache, Floats, Indices, InputError, checks, evenly_drawn
from ..decoders import Decoder, LinearField
from ..geometry import KERNELS, Design, Interpolant, Kriging
from .domains import differing_domains
from .estimate import Verdict
from .paths import Paths
from .place import Place
from .prediction_error import PredictionError
from .snapshots import Snapshots, traits_of
from .trajectory import Trajectory

# Each choice costs the cube of the number of runs, so they are compared on so many at most.
_SCORING_RUNS = 128
# Matérn's process is best on most designs, and cubic splines on grids. Left-out runs are few, so
# another choice must be clearly better on them.
_HANDICAPS = {3: 1.0, 1: 1.2, 5: 1.5, "matern": 0.9, "gaussian": 1.8}

OUTSIDE = "its parameters or times lie outside the training runs'."


@dataclass(frozen=True, eq=False)
class Predictor(DropsCache):
    """The training runs' parameters and paths. `fit` is the decoder's error on their frames."""

    names: tuple[str, ...]
    interpolant: Interpolant | Kriging
    paths: Paths
    place: Place
    fit: float
    field: LinearField | None = None
    """Its own decoder, where the model's has only the few modes that keep a step cheap."""
    process: Kriging | None = None
    """Whose deviation the estimate scales. One from an older file fits it when it is needed."""
    doubt: str = ""
    """Why no prediction can be trusted."""
    unseen: float = 0
    """A network's usual error on a run that it was not trained on. Its latents do not show that."""

    @classmethod
    def of(cls, runs: Sequence[Snapshots], latents: Sequence[Floats], fit: float) -> Self | None:
        """The predictor whose interpolant does best on runs left out. None with no parameters."""
        if (table := parameter_table(runs)) is None:
            return None
        place = Place.of(runs[0].domain, traits_of(runs[0]))
        names, paths = tuple(runs[0].parameters or ()), Paths([run.times for run in runs], latents)
        plain = Interpolant(table, (False,) * len(names), 3)
        found = cls(names, plain, paths, place, fit, doubt=differing_domains(runs))
        if not plain.trials or len(plain.places) < 3:
            return found
        values = paths.signatures()
        process = Kriging.fitted(table, values)
        best = min(_choices(process, values), key=partial(_score, values))
        return replace(found, interpolant=best, process=process)

    def among(self, runs: Indices) -> Self:
        if len(runs) == len(self.interpolant.known):
            return self
        process = self.process and self.process.among(runs)
        interpolant, paths = self.interpolant.among(runs), self.paths.among(runs)
        return replace(self, interpolant=interpolant, paths=paths, process=process)

    def _by_reach(self, times: Floats) -> Iterator[tuple[Self, Indices, bool]]:
        """The runs that reach some of the times, which those are, and whether any run does."""
        coverage = self.paths.coverage(times)
        if coverage.all():
            yield self, np.arange(len(times)), True
            return
        kinds, kind_of = np.unique(coverage, axis=0, return_inverse=True)
        for number, reaching in enumerate(kinds):
            runs = np.flatnonzero(reaching | ~reaching.any())
            yield self.among(runs), np.flatnonzero(kind_of.ravel() == number), reaching.any()

    def path(self, parameters: Floats, times: Floats) -> Floats:
        """The latents (times, r), from the runs that reach each time, or their nearest frames."""
        found = np.zeros((len(times), self.paths.latents[0].shape[1]))
        for some, mine, _ in self._by_reach(times):
            found[mine] = some.paths.summed(some.weights(parameters), times[mine])
        return found

    def weights(self, parameters: Floats) -> Floats:
        if np.isfinite(weights := self.interpolant.weights(parameters)).all():
            return weights
        linear = Interpolant(self.interpolant.known, (False,) * len(parameters), 3)
        return linear.weights(parameters)  # they have no logarithm

    def trajectory(
        self,
        field: Decoder,
        parameters: Mapping[str, float],
        times: ArrayLike | None,
        tolerance: float,
    ) -> Trajectory:
        given = checks.parameters(parameters)
        if set(given) != set(self.names):
            raise InputError(f"the parameters must be {list(self.names)}, but are {list(given)}.")
        wanted = np.array([given[name] for name in self.names])
        at = self.paths.times[0] if times is None else checks.times(np.atleast_1d(times)).copy()
        indicator, zeros = np.zeros((2, len(at)))
        for some, mine, reached in self._by_reach(at):
            indicator[mine] = 2 * (not (reached and some.interpolant.surrounds(wanted)))
        verdict = partial(self.verdict, field, wanted, at, tolerance, not indicator.any())
        latents = self.path(wanted, at)
        return Trajectory(field, self.place, latents, at, zeros, zeros, indicator, verdict)

    def verdict(
        self, field: Decoder, parameters: Floats, times: Floats, tolerance: float, inside: bool
    ) -> Verdict:
        throughout = np.flatnonzero(self.paths.coverage(times).all(axis=0))
        if self.doubt or not inside or not len(throughout):
            return Verdict(None, self.doubt or OUTSIDE)
        some = self.among(throughout)
        if (estimate := some.errors(field).estimate(parameters, times)) is None:
            return Verdict(None, "nothing could be checked: it takes three values of a parameter.")
        return Verdict.of(estimate, tolerance)

    def errors(self, field: Decoder) -> PredictionError:
        if field not in self._errors:
            setting = self.interpolant, self.process, self.paths, self.place, self.fit
            self._errors[field] = PredictionError(field, *setting, self.unseen)
        return self._errors[field]

    @cached_property
    def _errors(self) -> dict[Decoder, PredictionError]:
        return {}

    @property
    def ranges(self) -> dict[str, tuple[float, float]]:
        columns = zip(self.names, self.interpolant.known.T.tolist(), strict=True)
        return {name: (min(values), max(values)) for name, values in columns}

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        used, (description, arrays) = self.interpolant, self.place.stored()
        description |= {"names": self.names, "logarithmic": used.logarithmic, "fit": self.fit}
        description |= {"degree": used.degree} if isinstance(used, Interpolant) else _settings(used)
        if self.process is not None:
            description["process"] = _settings(self.process)
        if self.doubt:
            description["doubt"] = self.doubt
        if self.unseen:
            description["unseen"] = self.unseen
        arrays |= {"parameters": used.known, "times": self.paths.times, "paths": self.paths.latents}
        if self.field is not None:
            arrays["predictor"] = self.field.stored()[1]
        return description, arrays

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        names, latents = tuple(description["names"]), arrays["paths"]
        known = checks.floats("its parameters", arrays["parameters"], (len(latents), len(names)))
        times = [checks.times(t, len(q)) for t, q in zip(arrays["times"], latents, strict=True)]
        used: Interpolant | Kriging
        if "degree" in description:
            used = Interpolant(known, tuple(description["logarithmic"]), description["degree"])
        else:
            used = _process(known, description)
        return cls(
            names,
            used,
            Paths(times, latents),
            Place.restored(description, arrays),
            description["fit"],
            LinearField(**arrays["predictor"]) if "predictor" in arrays else None,
            _process(known, description["process"]) if "process" in description else None,
            str(description.get("doubt", "")),
            float(description.get("unseen", 0)),
        )


def _settings(process: Kriging) -> dict[str, Any]:
    return {name: getattr(process, name) for name in ("logarithmic", "kernel", "rates", "nugget")}


def _process(known: Floats, settings: Mapping[str, Any]) -> Kriging:
    rates = checks.floats("its rates", settings["rates"], known.shape[1:])
    kernel = checks.choice("its kernel", settings["kernel"], KERNELS)
    nugget = checks.number("its nugget", settings["nugget"], above=0)
    return Kriging(known, tuple(settings["logarithmic"]), kernel, tuple(rates.tolist()), nugget)


def _choices(process: Kriging, values: Floats) -> Iterator[Interpolant | Kriging]:
    pairs = process.counts == 2  # nothing speaks against a straight line between two values
    for degree in (3, 1, 5):
        if process.lines is None:
            yield Interpolant(process.known, process.logarithmic, degree)
        else:
            every = Interpolant.choices(process.known, degree)
            yield from (each for each in every if not (pairs & each.logarithmic).any())
    if process.lines is None or (not pairs.any() and len(process.places) > 4):
        yield process
        yield process.refitted("gaussian", values)


def _score(values: Floats, choice: Interpolant | Kriging) -> float:
    """The error on inner runs left out, as the square of the mean root, so no kink decides it."""
    some: Design = choice
    if choice.lines is None:
        kept = evenly_drawn(len(values), _SCORING_RUNS)
        some, values = choice.among(kept), values[kept]
    runs, weights = some.left_out
    misses = np.linalg.norm(weights @ values - values[runs], axis=1)[some.inner_checks]
    handicap = _HANDICAPS[choice.degree if isinstance(choice, Interpolant) else choice.kernel]
    return float(np.nan_to_num(handicap * np.sqrt(misses).mean() ** 2, nan=np.inf))


def parameter_table(runs: Sequence[Snapshots]) -> Floats | None:
    """(runs, P), in the first run's order. None unless all runs name the same parameters."""
    named = [run.parameters or {} for run in runs]
    if not named[0] or any(set(values) != set(named[0]) for values in named):
        return None
    return np.array([[values[name] for name in named[0]] for values in named])
