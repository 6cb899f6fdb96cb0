"""Decoders of the form mean(x) + modes(x) coefficients(q)."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ..base import Floats, core, cuda
from .base import Decoder
from .on_gpu import ModesOnGpu

_KEPT_RESTRICTIONS = 4


def basis_of(matrix: Floats) -> core.RestrictedDecoder:
    """A matrix as a linear decoder, with one point for each row."""
    return core.restricted_basis(1, np.pad(matrix, ((0, 0), (0, 1)))[:, None], None, None, None)


class ModalField(Decoder):
    """Many frames decode as one matrix product, and an equation can be projected onto the modes."""

    def __init__(self) -> None:
        self._recent: list[tuple[Floats, tuple[str, ...], core.RestrictedDecoder]] = []
        self._copies: dict[str, ModesOnGpu] = {}

    def to(self, device: str) -> Any:
        """On a GPU it only decodes."""
        if (name := cuda.checked_device(device)) == "cpu":
            return self
        return self._copies.setdefault(name, ModesOnGpu(self, name))

    @abstractmethod
    def columns(self, points: Floats) -> Floats:
        """(N, d, modes + 1) in float32: the modes, and then the mean."""

    @abstractmethod
    def coefficients(self, latents: Floats) -> Floats:
        """(T, modes)"""

    @abstractmethod
    def mixed(self, matrix: Floats) -> core.RestrictedDecoder:
        """The matrix times the coefficients, as a function of q with one row for each point."""

    @abstractmethod
    def _restricted(self, points: Floats, needs: tuple[str, ...]) -> core.RestrictedDecoder: ...

    def bind(self, points: Floats, needs: tuple[str, ...]) -> core.RestrictedDecoder:
        # Finding the modes costs far more than decoding, and callers return to the same points.
        same = (e for e in self._recent if e[1] == needs and np.array_equal(e[0], points))
        entry = next(same, None) or (points.copy(), needs, self._restricted(points, needs))
        others = [other for other in self._recent if other is not entry]
        self._recent = [entry, *others[: _KEPT_RESTRICTIONS - 1]]
        return entry[2]
