"""The PDEs that the package solves."""

from ..base import rough_solver
from ..forms import Restricted, Traits
from ..mechanics import (
    Corotated,
    Force,
    Grip,
    Handle,
    Material,
    NeoHookean,
    Plane,
    Platform,
    Sphere,
    compliance,
    elastic_forces,
)
from .advection import Advection
from .base import Problem
from .burgers import Burgers
from .custom import Custom
from .diffusion import Diffusion
from .equation import Equation
from .explore import explore
from .fluid import Fluid
from .on_grid import GridProblem
from .particles import Particles
from .solid import Solid
from .system import System

__all__ = [
    "Advection",
    "Burgers",
    "Custom",
    "Diffusion",
    "Fluid",
    "Force",
    "Grip",
    "Handle",
    "Particles",
    "Plane",
    "Platform",
    "Problem",
    "Restricted",
    "Solid",
    "Sphere",
    "System",
    "Traits",
]
