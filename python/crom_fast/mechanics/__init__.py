"""Elastic materials, and what holds, stops and loads a body."""

from .boundaries import Grip, Obstacle, Plane, Platform, Sphere, holders_at, obstacle_rows
from .loads import Applied, Force, Handle, checked_loads, load_entries
from .materials import (
    Corotated,
    Material,
    NeoHookean,
    elastic_forces,
    law_number,
    native_elements,
    native_material,
    require_one_each,
)
from .statics import cauchy_stress, compliance, rest_stiffness, restoring_stresses
from .waves import fastest_wave, wave_moduli
