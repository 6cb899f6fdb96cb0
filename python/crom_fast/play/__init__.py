"""A body to push about with the mouse."""

from .cache import cached_toy
from .session import Session
from .shape import DIRECTIONS, Shape
from .viewer import require_viewer, serve
