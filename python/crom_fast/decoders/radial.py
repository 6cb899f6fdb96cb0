"""Many modes whose coefficients follow from a few latents (Barnett, Farhat and Maday, 2023)."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ..base import Floats, Table
from ..tracing import Assembler, Coefficients
from .base import decoder_table
from .linear import LinearField
from .modal import ModalField
from .radial_network import RadialNetwork


class RadialField(ModalField):
    """g(x, q) = modes(x, network(q))"""

    def __init__(self, modes: LinearField, network: RadialNetwork) -> None:
        super().__init__()
        count, r = modes.latent_dim, len(network.scales)
        self.modes, self.network = modes, network.checked(r, count)
        self.space_dim, self.components, self.latent_dim = modes.space_dim, modes.components, r
        self.size = modes.size + sum(part.size for part in network)
        self.multiply_adds = modes.multiply_adds
        program = Assembler(Coefficients(), 1 + r)
        self.network.written(program, 1, np.eye(r))(program.reserve(count), np.eye(count))
        self._network = Table(program.table(), latents=r, modes=count)

    def columns(self, points: Floats) -> Floats:
        return self.modes.columns(points)

    def coefficients(self, latents: Floats) -> Floats:
        return self.network(latents)

    def _modes(self, points: Floats, needs: tuple[str, ...]) -> dict[str, Floats]:
        table = decoder_table(self.modes, points, needs)
        return {name: table[name] for name in ("value", *needs)}

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return {"decoder": "radial"}, self.modes.stored()[1] | {"radial": self.network._asdict()}

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        return cls(LinearField.restored(description, arrays), RadialNetwork(**arrays["radial"]))

    def __reduce__(self) -> tuple[Any, ...]:
        return RadialField, (self.modes, self.network)

    def __repr__(self) -> str:
        return f"RadialField({self.modes.latent_dim} modes, latent_dim={self.latent_dim})"
