"""Decoders of the form mean(x) + modes(x) coefficients(q)."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..base import Floats, Memo, Table, core, cuda
from .base import Decoder
from .on_gpu import ModesOnGpu

# Finding the modes costs far more than decoding, and callers return to the same points.
_bound, _tables = Memo[core.RestrictedDecoder](), Memo[Table]()


def basis_of(matrix: Floats) -> Table:
    """A matrix as a linear decoder, with one point for each row."""
    return Table(space_dim=1, value=np.pad(matrix, ((0, 0), (0, 1)))[:, None])


class ModalField(Decoder):
    """Many frames decode as one matrix product, and an equation can be projected onto the modes."""

    _network: Table | None = None
    """The layers from q to the coefficients, unless q is those."""

    def __init__(self) -> None:
        self._copies: dict[str, ModesOnGpu] = {}

    def to(self, device: str) -> Any:
        """The field on a device. On a GPU it only decodes."""
        if (name := cuda.checked_device(device)) == "cpu":
            return self
        return self._copies.setdefault(name, ModesOnGpu(self, name))

    @abstractmethod
    def columns(self, points: Floats) -> Floats:
        """(N, d, modes + 1) in float32: the modes, and then the mean."""

    @abstractmethod
    def coefficients(self, latents: Floats) -> Floats:
        """(T, modes)"""

    def mixed(self, matrix: Floats) -> core.RestrictedDecoder:
        """The matrix times the coefficients, as a function of q with one row for each point."""
        return mixed_table(self, matrix).native.decoder()

    def bind(self, points: Floats, needs: tuple[str, ...]) -> core.RestrictedDecoder:
        key = needs, points.copy()
        return _bound.get(self, key, lambda: self._tabulated(points, needs).native.decoder())

    def _table(self, points: Floats, needs: tuple[str, ...]) -> Table:
        return _tables.get(self, (needs, points.copy()), lambda: self._tabulated(points, needs))

    def _tabulated(self, points: Floats, needs: tuple[str, ...]) -> Table:
        modes = {name: np.asarray(a, np.float32) for name, a in self._modes(points, needs).items()}
        return Table(modes, space_dim=self.space_dim, coefficient_network=self._network)

    @abstractmethod
    def _modes(self, points: Floats, needs: tuple[str, ...]) -> dict[str, Floats]:
        """The "value" and each needed derivative, with a last axis for the modes and the mean."""


def mixed_table(field: ModalField, matrix: Floats) -> Table:
    """The table of q -> matrix @ coefficients(q)."""
    return Table(basis_of(matrix), coefficient_network=field._network)
