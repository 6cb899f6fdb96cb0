"""The PDEs that the package solves."""

from .advection import Advection
from .base import Problem
from .burgers import Burgers
from .custom import Custom
from .diffusion import Diffusion
from .solid import Grip, Solid

__all__ = ["Advection", "Burgers", "Custom", "Diffusion", "Grip", "Problem", "Solid"]
