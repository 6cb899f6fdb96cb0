"""From a result's defect to its estimated error. Reduced runs and predictions share this."""

from typing import NamedTuple, Self

import numpy as np

from ..base import Floats, Indices, core

# A result is trusted up to twice its model's tolerance, or up to this error if that is more. An
# estimate that is good to a factor of 3 then trusts every error of 0.5%, and none of 5%.
TRUSTED_ERROR = 0.016
# No error or defect counts as smaller, since fields have 32 bits.
_TINY = 1e-7
# A defect within this factor of the checked ones is of their kind.
_FAMILIAR = 1.5
# A smooth defect within this factor of what noise would leave is put down to noise.
_NOISE_MARGIN = 1.15


class Verdict(NamedTuple):
    """A result's estimated error, and why it is not trusted. The `doubt` is empty if it is."""

    estimate: float | None
    doubt: str

    @classmethod
    def of(cls, estimate: float, tolerance: float, doubt: str = "") -> Self:
        if not doubt and not estimate <= trusted_error(tolerance):
            doubt = f"its error is about {estimate:.1%}."
        return cls(estimate, doubt)


def trusted_error(tolerance: float) -> float:
    return max(2 * tolerance, TRUSTED_ERROR)


class Scale(NamedTuple):
    """The map from a defect to an error: error = hypot(factor * defect, floor).

    Beyond the `familiar` size, a small factor holds less and less. A defect's smooth part counts in
    full where it exceeds that of noise, which is a share of the rough part, and at least so much.
    """

    factor: float
    floor: float
    familiar: float = np.inf
    smooth_share: float = np.inf
    smooth_least: float = np.inf

    @classmethod
    def fitted(
        cls,
        errors: Floats,
        sizes: Floats,
        smooth: Floats | None = None,
        nearness: Floats | Indices | None = None,
        largest: float = np.inf,
    ) -> Self:
        """The factor is the root mean square of error / defect, weighted by `nearness`, and at
        least half of that over all results. What needs more than the `largest` is the floor."""
        errors, sizes = errors + _TINY, sizes + _TINY
        squares = np.square(np.minimum(errors / sizes, largest))
        factor = max(np.average(squares, weights=nearness), squares.mean() / 4) ** 0.5
        floor = (errors**2 - squares * sizes**2).clip(0).mean() ** 0.5
        if smooth is None:
            return cls(float(factor), float(floor))
        rough = np.sqrt((sizes**2 - smooth**2).clip(_TINY**2))
        noise = _NOISE_MARGIN * (smooth / rough).mean(), _NOISE_MARGIN * smooth.max()
        return cls(*map(float, (factor, floor, _FAMILIAR * sizes.max(), *noise)))

    @property
    def native(self) -> core.Scale:
        return core.Scale(*self)
