"""The separable neural field: modes that are a network of x, and coefficients that are one of q."""

from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, InputError, Table
from .modal import ModalField
from .neural import NeuralField, checked_layers

# The modes' network is a NeuralField, which must have a latent.
_UNUSED_Q = np.zeros(1)


class SeparableField(ModalField):
    """g(x, q) = phi_0(x) + sum_k phi_k(x) psi_k(q).

    `modes` ignores its one latent, and gives each component's modes and then its mean. `weights`
    and `biases` are those of psi, a sine network.
    """

    def __init__(
        self, modes: NeuralField, weights: Iterable[ArrayLike], biases: Iterable[ArrayLike]
    ) -> None:
        super().__init__()
        self.modes, (self.weights, self.biases) = modes, checked_layers(weights, biases)
        self.space_dim, self.latent_dim = modes.space_dim, self.weights[0].shape[1]
        self._count = len(self.biases[-1])
        self.components, spare = divmod(modes.components, self._count + 1)
        if spare or modes.latent_dim != 1:
            raise InputError(
                f"the modes' network has {modes.components} outputs, which does not fit "
                f"{self._count} coefficients and a mean."
            )
        layers = [np.column_stack(layer) for layer in zip(self.weights, self.biases, strict=True)]
        self._network = Table({str(n): a.astype(np.float32) for n, a in enumerate(layers)})
        self.size = modes.size + sum(layer.size for layer in layers)
        self.multiply_adds = modes.components  # once the points are fixed

    def columns(self, points: Floats) -> Floats:
        return self._by_mode(self.modes(points, _UNUSED_Q))

    def coefficients(self, latents: Floats) -> Floats:
        found = np.empty((len(latents), self._count, 1), np.float32)
        self.mixed(np.eye(self._count)).decode(latents, found)
        return found[..., 0].astype(float)

    def _modes(self, points: Floats, needs: tuple[str, ...]) -> dict[str, Floats]:
        found = self.modes.evaluate(points, _UNUSED_Q, **dict.fromkeys(needs, True))
        return {name: self._by_mode(getattr(found, name)) for name in ("value", *needs)}

    def _by_mode(self, outputs: Floats) -> Floats:
        """The outputs (N, d (modes + 1), ...) as (N, d, ..., modes + 1)."""
        shape = len(outputs), self.components, self._count + 1, *outputs.shape[2:]
        return np.ascontiguousarray(np.moveaxis(outputs.reshape(shape), 2, -1))

    def to_torch(self) -> Any:
        from .torch_modules import SeparableModule

        return SeparableModule(self)

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        description, arrays = self.modes.stored()
        psi = {"coefficient_weights": self.weights, "coefficient_biases": self.biases}
        return description | {"decoder": "separable"}, arrays | psi

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        modes = NeuralField.restored(description, arrays)
        return cls(modes, arrays["coefficient_weights"], arrays["coefficient_biases"])

    def __reduce__(self) -> tuple[Any, ...]:
        return SeparableField, (self.modes, self.weights, self.biases)

    def __repr__(self) -> str:
        return f"SeparableField({self._count} modes, latent_dim={self.latent_dim})"
