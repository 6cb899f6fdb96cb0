"""Sizes that no real file comes near. A header that claims more is refused before allocating."""

import math
from collections.abc import Sequence

from ..base import InputError

MOST_POINTS = 500_000_000
"""Also the most cells of a mesh. The kernels number both in 32 bits."""
MOST_FRAMES = 10_000_000
MOST_VALUES = 10**12
"""In any one array."""
LARGEST_WORKBOOK = 200 << 20
LARGEST_MODEL_FILE = 8 << 30


def require_within(count: int, limit: int, what: str) -> None:
    if not 0 <= count <= limit:
        raise InputError(f"it claims {count:,} {what}, but the limit is {limit:,}.")


def require_shape_within(name: str, shape: Sequence[int]) -> None:
    require_within(math.prod(map(int, shape)), MOST_VALUES, f"values in {name!r}")


def require_held(claimed: int, held: int, what: str) -> None:
    if claimed != held:
        raise InputError(
            f"it claims {claimed:,} {what}, but holds {held:,}. It is cut short or damaged."
        )
