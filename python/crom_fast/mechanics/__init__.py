"""Elastic materials, and what holds, stops and loads a body."""

from .boundaries import (
    Grip,
    GripMotion,
    Obstacle,
    Plane,
    Platform,
    PoseSchedule,
    Sphere,
    holders_at,
    obstacle_rows,
)
from .loads import Applied, Force, Handle, checked_loads, load_entries, value_of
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
from .poses import checked_pose, deformations, moved, moved_back, pose_of, rigid_fit, turned_about
from .statics import cauchy_stress, compliance, rest_stiffness, restoring_stresses
from .vibrations import Vibrations, orthonormal_columns, rigid_fields
from .waves import fastest_wave, wave_moduli
