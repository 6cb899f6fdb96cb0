"""Pickling of objects that cache."""

from functools import cached_property
from typing import Any


class DropsCache:
    """Pickles without its cached properties, which may be large or native."""

    def __getstate__(self) -> dict[str, Any]:
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }
