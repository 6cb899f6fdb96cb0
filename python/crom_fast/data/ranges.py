"""The ranges of a model's parameters."""

from collections.abc import Mapping

import numpy as np

from ..base import Floats, Indices

# Of a range: so far outside it, a parameter has only been rounded.
_RANGE_ROUNDING = 1e-9


def outside_ranges(ranges: Mapping[str, tuple[float, float]], given: Mapping[str, float]) -> str:
    """The words that name a parameter outside its range, if there is one."""
    for name, (lowest, highest) in ranges.items():
        value, slack = given.get(name, lowest), _RANGE_ROUNDING * (highest - lowest)
        if not lowest - slack <= value <= highest + slack:
            return f"{name} = {value:g} lies outside the trained {lowest:g} to {highest:g}."
    return ""


def within_ranges(ranges: Mapping[str, tuple[float, float]], rows: Floats) -> Indices:
    """(B,): whether each of the `rows` (B, P) lies within all ranges."""
    low, high = np.reshape([*ranges.values()], (-1, 2)).T
    slack = _RANGE_ROUNDING * (high - low)
    return np.asarray(((rows >= low - slack) & (rows <= high + slack)).all(axis=1))
