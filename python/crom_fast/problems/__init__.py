"""The PDEs that the package solves."""

from ..data import Traits
from .advection import Advection
from .base import Problem
from .body import fewest_substeps
from .boundaries import Grip, Plane, Platform, Sphere, holders_at
from .burgers import Burgers
from .channel import Channel
from .custom import Custom
from .diffusion import Diffusion
from .fluid import Fluid
from .loads import Applied, Force, Handle, Schedule, checked_loads
from .materials import (
    Corotated,
    Material,
    NeoHookean,
    elastic_forces,
    native_elements,
    native_material,
)
from .matrices import factorised, rough_solver
from .on_grid import GridProblem
from .particles import Particles
from .restricted import Restricted, native_update
from .solid import Solid
from .statics import compliance, restoring_stresses
from .system import System, unknowns_of
from .waves import fastest_wave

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
