"""Outputs that are weighted sums of a field."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from ..base import Floats, Indices, InputError, Memo, Sparse, Table, checks
from ..decoders import Decoder, decoder_table

# Decoded at a time, which bounds the memory.
_VALUES_AT_ONCE = 1 << 22

_affine_maps = Memo[tuple[Floats, Floats]]()


@dataclass(frozen=True, eq=False)
class Readout:
    """O weighted sums. Only the S `rows` of a run that have a weight are kept, with their `points`
    (S, m) and `weights` (O, S, d)."""

    names: tuple[str, ...]
    rows: Indices
    points: Floats
    weights: Floats

    @classmethod
    def of(cls, given: Mapping[str, Any], points: Floats, components: int) -> Self:
        if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
            raise InputError("outputs must be a dict from names to weights, each (N,) or (N, d).")
        weights = [
            checks.field_values(f"the weights of {name!r}", value, len(points), components, float)
            for name, value in given.items()
        ]
        return cls.where_weighted(tuple(given), points, np.array(weights))

    @classmethod
    def where_weighted(cls, names: tuple[str, ...], points: Floats, weights: Floats) -> Self:
        """The readout of `weights` (O, N, d) at all points. It keeps at least one point."""
        rows = np.flatnonzero(weights.any(axis=(0, 2)) | (np.arange(len(points)) == 0))
        return cls(names, rows, points[rows], weights[:, rows])

    def matrix(self, unknowns: int) -> Sparse:
        """(O, unknowns)"""
        from scipy.sparse import csr_array

        outputs, rows, components = np.nonzero(self.weights)
        columns = self.rows[rows] * self.weights.shape[2] + components
        return csr_array(
            (self.weights[outputs, rows, components], (outputs, columns)),
            (len(self.names), unknowns),
        )

    def sums(self, field: Decoder, latents: Floats) -> Floats:
        """(O, T), for `latents` (T, r). On a basis they keep 64 bits, and nothing is decoded."""
        if field.is_linear:
            slopes, offsets = _affine_maps.get(self, (field,), partial(self._affine_map, field))
            return np.asarray(slopes @ latents.T + offsets[:, None])
        sums, count = np.zeros((len(self.weights), len(latents))), len(self.points)
        for some in np.array_split(np.arange(count), 1 + count * len(latents) // _VALUES_AT_ONCE):
            values = field.decode(self.points[some], latents)
            sums += np.tensordot(self.weights[:, some], values, ((1, 2), (1, 2)))
        return sums

    def _affine_map(self, field: Decoder) -> tuple[Floats, Floats]:
        u = field.evaluate(self.points, np.zeros(field.latent_dim), dq=True)
        slopes = np.tensordot(self.weights, np.asarray(u.dq), 2)
        return slopes, np.tensordot(self.weights, u.value, 2)

    def along(self, field: Decoder, latents: Floats) -> dict[str, Floats]:
        return dict(zip(self.names, self.sums(field, latents), strict=True))

    def table(self, field: Decoder) -> Table:
        """The runtime's table of the outputs: a decoder with one point for each."""
        weights = self.weights.reshape(len(self.names), -1)
        return Table(
            decoder_table(field, self.points), map=weights, mean=np.zeros(weights.shape[1])
        )

    def stored(self) -> dict[str, Any]:
        return {"rows": self.rows, "points": self.points, "weights": self.weights}

    @classmethod
    def restored(cls, names: Any, arrays: Mapping[str, Any], field: Decoder) -> Self:
        points = checks.coordinates("its outputs' points", arrays["points"], field.space_dim)
        weights = checks.floats(
            "its outputs' weights", arrays["weights"], (len(names), len(points), field.components)
        )
        return cls(tuple(map(str, names)), arrays["rows"], points, weights)
