"""Outputs that are weighted sums of a field."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ..base import Floats, Indices, InputError, Memo, Sparse, Table, checks
from ..decoders import Decoder, decoder_table

_slopes = Memo[tuple[Floats, Floats]]()


@dataclass(frozen=True, eq=False)
class Readout:
    """The `weights` (O, S, d) at those `rows` of a run's points, and those `points`, where any is
    set."""

    names: tuple[str, ...]
    rows: Indices
    points: Floats
    weights: Floats

    @classmethod
    def of(cls, given: Mapping[str, Any], points: Floats, components: int) -> Self:
        if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
            raise InputError("outputs must be a dict from names to weights, each (N,) or (N, d).")
        each = (
            checks.field_values(f"the weights of {name!r}", own, len(points), components, float)
            for name, own in given.items()
        )
        weights = np.array([*each])
        rows = np.flatnonzero(weights.any(axis=(0, 2)) | (np.arange(len(points)) == 0))
        return cls(tuple(given), rows, points[rows], weights[:, rows])

    def matrix(self, unknowns: int) -> Sparse:
        """(O, unknowns)"""
        from scipy.sparse import csr_array

        outputs, rows, components = np.nonzero(self.weights)
        columns = self.rows[rows] * self.weights.shape[2] + components
        return csr_array(
            (self.weights[outputs, rows, components], (outputs, columns)),
            (len(self.names), unknowns),
        )

    def along(self, field: Decoder, latents: Floats) -> dict[str, Floats]:
        """Each (T,). On a basis they keep 64 bits."""

        def affine() -> tuple[Floats, Floats]:
            u = field.evaluate(self.points, np.zeros(field.latent_dim), dq=True)
            return np.tensordot(self.weights, np.asarray(u.dq), 2), np.tensordot(
                self.weights, u.value, 2
            )

        if field.is_linear:
            slopes, offsets = _slopes.get(self, (field,), affine)
            return dict(zip(self.names, slopes @ latents.T + offsets[:, None], strict=True))
        sums = np.tensordot(self.weights, field.decode(self.points, latents), ((1, 2), (1, 2)))
        return dict(zip(self.names, sums, strict=True))

    def table(self, field: Decoder) -> Table:
        """As a decoder, with one point for each output."""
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
