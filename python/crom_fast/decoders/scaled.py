"""A field whose size is a latent of its own."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, InputError, Table, checks, core
from .base import Decoder, decoder_table
from .linear import LinearField
from .neural import NeuralField

Member = LinearField | NeuralField


class ScaledField(Decoder):
    """g(x, (q, a)) = level + exp(a) mean_k g_k(x, q), for a `level` (d,) and some `members` g_k."""

    def __init__(self, members: Sequence[Member], level: ArrayLike) -> None:
        if not members:
            raise InputError("a scaled field needs a member.")
        self.members, first = tuple(members), members[0]
        self.space_dim, self.components = first.space_dim, first.components
        self.latent_dim = first.latent_dim + 1
        self.level = checks.frozen(checks.floats("level", level, (self.components,), np.float32))
        self.size = sum(member.size for member in members)
        self.multiply_adds = sum(member.multiply_adds for member in members)

    def bind(self, points: Floats, needs: tuple[str, ...]) -> core.RestrictedDecoder:
        return self._table(points, needs).native.decoder()

    def _table(self, points: Floats, needs: tuple[str, ...]) -> Table:
        tables = {
            str(k): decoder_table(member, points, needs) for k, member in enumerate(self.members)
        }
        return Table(members=tables, level=self.level)

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        descriptions, parts = zip(*(member.stored() for member in self.members), strict=True)
        arrays = {f"member{k}_{name}": part[name] for k, part in enumerate(parts) for name in part}
        return {"decoder": "scaled", "members": descriptions}, arrays | {"level": self.level}

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        def member(number: int, described: Mapping[str, Any]) -> Member:
            parts = {name.removeprefix(f"member{number}_"): part for name, part in arrays.items()}
            return (LinearField if "decoder" in described else NeuralField).restored(
                described, parts
            )

        return cls([member(*each) for each in enumerate(description["members"])], arrays["level"])

    def __reduce__(self) -> tuple[Any, ...]:
        return ScaledField, (self.members, self.level)

    def __repr__(self) -> str:
        return f"ScaledField({len(self.members)} of {self.members[0]!r})"
