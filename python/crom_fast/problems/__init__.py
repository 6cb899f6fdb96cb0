"""The PDEs that the package solves."""

from .advection import Advection
from .base import Problem
from .boundaries import Grip, Plane, Platform, Sphere
from .burgers import Burgers
from .custom import Custom
from .diffusion import Diffusion
from .fluid import Fluid
from .particles import Particles
from .solid import Solid

__all__ = [
    "Advection",
    "Burgers",
    "Custom",
    "Diffusion",
    "Fluid",
    "Grip",
    "Particles",
    "Plane",
    "Platform",
    "Problem",
    "Solid",
    "Sphere",
]
