"""The ranges of a model's parameters."""

from collections.abc import Mapping

# Of a range: so far outside it, a parameter has only been rounded.
_RANGE_ROUNDING = 1e-9


def outside_ranges(ranges: Mapping[str, tuple[float, float]], given: Mapping[str, float]) -> str:
    """Which parameter lies outside its range, in words. It is empty if none does."""
    for name, (lowest, highest) in ranges.items():
        value, slack = given.get(name, lowest), _RANGE_ROUNDING * (highest - lowest)
        if not lowest - slack <= value <= highest + slack:
            return f"{name} = {value:g} lies outside the trained {lowest:g} to {highest:g}."
    return ""
