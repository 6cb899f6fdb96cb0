"""A body to push, carry and throw with the mouse."""

from .cache import cached_toy
from .server import Server
from .session import Session
from .shape import DIRECTIONS, Shape
from .viewer import Viewer
