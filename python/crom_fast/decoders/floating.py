"""A linear decoder in a frame that moves and turns."""

from collections.abc import Mapping
from typing import Any, Self

from ..base import ArrayLike, Floats, Memo, Table, checks, core
from .base import Decoder, decoder_table
from .linear import LinearField

_tables = Memo[Table]()


class FloatingField(Decoder):
    """g(x, q) = q[:3] + R (x - centre + modes(x, q[6:])) - (x - centre), which is a displacement.

    R is the rotation whose vector is q[3:6].
    """

    space_dim = components = 3

    def __init__(self, modes: LinearField, centre: ArrayLike) -> None:
        modes.require_field("a floating frame", 3, 3)
        self.modes, self.centre = modes, checks.frozen(checks.floats("centre", centre, (3,)))
        self.latent_dim, self.size = 6 + modes.latent_dim, modes.size
        self.multiply_adds = modes.multiply_adds

    def bind(self, points: Floats, needs: tuple[str, ...]) -> core.RestrictedDecoder:
        return self._table(points, needs).native.decoder()

    def _table(self, points: Floats, needs: tuple[str, ...]) -> Table:
        return _tables.get(
            self,
            (needs, points.copy()),
            lambda: Table(decoder_table(self.modes, points, needs), arms=points - self.centre),
        )

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return {"decoder": "floating"}, self.modes.stored()[1] | {"centre": self.centre}

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        return cls(LinearField.restored(description, arrays), arrays["centre"])

    def __reduce__(self) -> tuple[Any, ...]:
        return FloatingField, (self.modes, self.centre)

    def __repr__(self) -> str:
        return f"FloatingField({len(self.modes.points)} points, {self.modes.latent_dim} modes)"
