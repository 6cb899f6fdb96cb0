"""A trained neural field, with all that a reduced run needs."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks, _core
from ._checks import Floats
from .encoder import Encoder
from .errors import InputError, InputTypeError
from .field import Field
from .samples import Samples

# Every reduced step measures its distance to this many training latents at most.
_REGION_SIZE = 1024
_SMALLEST_LIMIT = 0.03
_STARTS_TRIED = 64
_SCREENING_POINTS = 256


class Model:
    """A `field`, the `latents` of its training runs (one (T+1, r) array a run), and its `samples`.

    `fit` holds relative errors from training, and `settings` what was chosen for it. Only a
    model that was trained with an `encoder` has one.
    """

    def __init__(
        self,
        field: Field,
        latents: Iterable[ArrayLike] = (),
        samples: Samples | None = None,
        fit: Mapping[str, float] | None = None,
        settings: Mapping[str, Any] | None = None,
        encoder: Encoder | None = None,
    ) -> None:
        if not isinstance(field, Field):
            raise InputTypeError(f"field must be a NeuralField, but is a {type(field).__name__}.")
        self._field = field
        self._latents = tuple(
            _checks.frozen(_checks.floats(f"latents[{i}]", path, ("frames", field.latent_dim)))
            for i, path in enumerate(latents)
        )
        if not all(len(path) for path in self._latents):
            raise InputError("each array of latents needs at least one frame.")
        self.samples = samples
        self.fit = dict(fit or {})
        self.settings = dict(settings or {})
        self.encoder = encoder
        self._fields: dict[str, Field] = {}
        self._last_start: tuple[bytes, Floats, float] | None = None

    @property
    def field(self) -> Field:
        return self._field

    @property
    def latents(self) -> tuple[Floats, ...]:
        return self._latents

    @property
    def latent_dim(self) -> int:
        return self.field.latent_dim

    @property
    def samples(self) -> Samples | None:
        return self._samples

    @samples.setter
    def samples(self, samples: Samples | None) -> None:
        if samples is not None:
            _checks.instance("a model's samples", samples, Samples)
            _checks.require_shape(
                "the samples' points", samples.points, ("S", self.field.space_dim)
            )
        self._samples = samples

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one safetensors file, atomically."""
        from .io.model_file import write_model

        write_model(self, path)

    def encode(
        self, points: ArrayLike, values: ArrayLike, weights: ArrayLike | None = None
    ) -> Floats:
        """The q that fits `values` (N, d) at `points` best, by Gauss-Newton.

        It starts from the best of some training latents and the encoder's guess, if it has one.
        """
        places = _checks.coordinates("points", points, self.field.space_dim)
        target = _checks.coordinates("values", values, self.field.components)
        _checks.require_shape("values", target, (len(places), self.field.components))
        shares = _checks.point_weights("weights", weights, len(places))
        few = evenly_drawn(len(places), _SCREENING_POINTS)
        starts = self._starts
        if self.encoder and self._encodes(places):
            starts = np.vstack([self.encoder(target), starts])
        misses = np.square(self.field.decode(places[few], starts) - target[few]).sum(axis=2)
        start = starts[np.argmin(misses @ shares[few])]
        return self.field.project(places, target, start, shares)

    def _encodes(self, points: Floats) -> bool:
        return self.encoder is not None and self.encoder._takes(points)

    def _field_on(self, device: str) -> Field:
        """Kept, since all runs of a batch share it."""
        if device not in self._fields:
            self._fields[device] = self.field.to(device)
        return self._fields[device]

    @cached_property
    def _starts(self) -> Floats:
        if not self.latents:
            return np.zeros((1, self.latent_dim))
        everything = np.concatenate(self.latents)
        others = everything[evenly_drawn(len(everything), _STARTS_TRIED)]
        return np.concatenate([[path[0] for path in self.latents], others])

    @cached_property
    def _region_latents(self) -> list[Floats]:
        stride = -(-sum(map(len, self.latents)) // _REGION_SIZE)
        return [np.concatenate([path[:-1:stride], path[-1:]]) for path in self.latents]

    @cached_property
    def _region(self) -> _core.LatentRegion:
        return _core.LatentRegion(np.concatenate(self._region_latents))

    @cached_property
    def _region_size(self) -> float:
        return float(np.linalg.norm(np.ptp(np.concatenate(self.latents), axis=0))) or 1.0

    @cached_property
    def _distance_limit(self) -> float:
        """As far as any run lies from all others, since unseen runs fall between them."""
        from scipy.spatial import KDTree

        paths = self._region_latents
        strides = [np.linalg.norm(np.diff(path, axis=0), axis=1).max(initial=0) for path in paths]
        gaps = [0.0]
        if len(paths) > 1:
            others = (np.concatenate(paths[:i] + paths[i + 1 :]) for i in range(len(paths)))
            gaps = [
                KDTree(rest).query(path)[0].max() for rest, path in zip(others, paths, strict=True)
            ]
        return float(max(*strides, *gaps, _SMALLEST_LIMIT * self._region_size))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (
            self.field,
            self.latents,
            self.samples,
            self.fit,
            self.settings,
            self.encoder,
        )

    def __repr__(self) -> str:
        return f"Model({self.field!r}, samples={self.samples!r})"


def load(path: str | os.PathLike[str]) -> Model:
    """The model in a file that `Model.save` wrote, or in a checkpoint of the CROM authors.

    Only a checkpoint imports PyTorch. Neither kind of file can run code.
    """
    from .io.model_file import read_model

    return read_model(path)


def evenly_drawn(count: int, most: int) -> _checks.Indices:
    """At most `most` of `count` indices, always the same. A stride could alias with a grid."""
    if count <= most:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, most, replace=False))
