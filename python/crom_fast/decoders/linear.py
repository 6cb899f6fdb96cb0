"""The linear decoder: a mean and a basis on some points, interpolated to any others."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, InputError, checks
from ..geometry import Interpolator
from .modal import ModalField


class LinearField(ModalField):
    """g(x, q) = mean(x) + basis(x) q, given at `points` (N, m) as (N, d) and (N, d, r).

    Between the points, and for derivatives in space, both are interpolated to third order.
    """

    is_linear = True

    def __init__(self, points: ArrayLike, mean: ArrayLike, basis: ArrayLike) -> None:
        super().__init__()
        self.points = checks.frozen(checks.coordinates("points", points))
        modes = checks.floats("basis", basis, (len(self.points), "d", "r"), np.float32)
        if not modes.size:
            raise InputError(f"basis is empty, with shape {modes.shape}.")
        self.space_dim, (_, self.components, self.latent_dim) = self.points.shape[1], modes.shape
        offset = checks.field_values("mean", mean, len(modes), self.components, np.float32)
        self._columns = np.concatenate([modes, offset[..., None]], axis=2)
        self._columns.flags.writeable = False
        self.basis, self.mean = self._columns[..., :-1], self._columns[..., -1]
        self.size, self.multiply_adds = self._columns.size, self._columns[0].size

    def columns(self, points: Floats) -> Floats:
        if np.array_equal(points, self.points):
            return self._columns
        (matrix,) = self._interpolator.matrices(points, [()])
        found = matrix.astype(np.float32) @ self._columns.reshape(len(self.points), -1)
        return np.asarray(found).reshape(len(points), *self._columns.shape[1:])

    def coefficients(self, latents: Floats) -> Floats:
        return latents

    def _modes(self, points: Floats, needs: tuple[str, ...]) -> dict[str, Floats]:
        m, sizes = self.space_dim, (len(points), self.components)
        if not needs and np.array_equal(points, self.points):
            return {"value": self._columns}
        axes: dict[str, list[tuple[int, ...]]] = {
            "value": [()],
            "dx": [(i,) for i in range(m)],
            "laplacian": [(i, i) for i in range(m)],
            "hessian": [(i, j) for i in range(m) for j in range(m)],
        }
        wanted = sorted({each for name in ("value", *needs) for each in axes[name]})
        matrices = dict(zip(wanted, self._interpolator.matrices(points, wanted), strict=True))
        # Only the rows in use are widened to the 64 bits that differences need.
        used = np.unique(matrices[()].indices)
        table = self._columns.reshape(len(self.points), -1)[used].astype(float)

        def columns(name: str) -> Floats:
            parts = [matrices[each][:, used] @ table for each in axes[name]]
            stacked = np.stack([part.reshape(*sizes, self.latent_dim + 1) for part in parts], 2)
            if name == "hessian":
                return stacked.reshape(*sizes, m, m, self.latent_dim + 1)
            return stacked if name == "dx" else stacked.sum(axis=2)

        return {name: columns(name) for name in ("value", *needs)}

    @cached_property
    def _interpolator(self) -> Interpolator:
        return Interpolator(self.points)

    def to_torch(self) -> Any:
        from .torch_modules import LinearModule

        return LinearModule(self)

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        arrays = {"points": self.points, "mean": self.mean, "basis": self.basis}
        return {"decoder": "linear"}, arrays

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        return cls(arrays["points"], arrays["mean"], arrays["basis"])

    def __reduce__(self) -> tuple[Any, ...]:
        return LinearField, (self.points, self.mean, self.basis)

    def __repr__(self) -> str:
        return f"LinearField({len(self.points)} points, latent_dim={self.latent_dim})"
