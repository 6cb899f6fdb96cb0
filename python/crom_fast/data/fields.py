"""Several fields as one, on points that count their unknowns."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, Indices
from ..decoders import Decoder, LinearField, RadialField
from ..forms import Field


def counted(count: int) -> Floats:
    return np.arange(float(count))[:, None]


def side_by_side(fields: Sequence[Field]) -> Indices:
    """(most points, all components): the unknowns, with a shorter field repeated. Each component
    can then be measured by its own variation."""
    rows = np.arange(max(len(field.points) for field in fields))[:, None]
    return np.hstack(
        [f.first + rows % len(f.points) * f.components + np.arange(f.components) for f in fields]
    )


def picked(whole: Decoder, unknowns: Indices, points: Floats) -> Decoder:
    """The decoder of these `unknowns` (N, d) of the whole, on their own `points`."""
    if isinstance(whole, RadialField):
        modes = picked(whole.modes, unknowns, points)
        assert isinstance(modes, LinearField)
        return RadialField(modes, whole.network)
    assert isinstance(whole, LinearField)
    return LinearField(points, whole.mean[unknowns, 0], whole.basis[unknowns, 0])
