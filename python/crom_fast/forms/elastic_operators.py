"""A solid as second-order operators, which any time scheme can advance."""

from dataclasses import replace
from functools import partial

import numpy as np

from ..base import Floats, Indices, InputError, Sparse, unknowns_of
from ..mechanics import GripMotion, moved, rest_stiffness
from .elastic import Tetrahedra
from .operators import Operators, Prescribed
from .terms import KERNEL_ROUNDING, Callback, Linear, RowFunction, Source


def elastic_operators(body: Tetrahedra, scalars: dict[str, float]) -> Operators:
    """M u'' + damping M u' = -K u + M gravity + (f(t, u) + K u), where f is the elements' and the
    loads' force. K is the stiffness at rest, with which Newton's method starts."""
    from scipy import sparse

    if body.obstacles:
        raise InputError(
            "contact changes velocities at once, which only the default integrator allows for. "
            "Use that, or remove the obstacles."
        )
    if body.stiffness_damping:
        raise InputError(
            "only the default integrator has a stiffness_damping that turns with the body. "
            "Use that, or damping."
        )
    points = body.domain.points
    stiffness = rest_stiffness(body.domain, body.material)
    mass = sparse.diags_array(body.masses.repeat(3), format="csr")
    weight = Source(np.outer(body.masses, body.gravity).reshape(-1, 1))
    held = np.delete(np.arange(len(points)), body.free)
    motion = partial(_grip_displacements, body.motions, body.holders[held], points[held])
    moves = any(grip.pose or grip.moves_steadily for grip in body.grips)
    bare = replace(body, grips=(), gravity=np.zeros(3), velocity=(0, 0, 0), spin=(0, 0, 0))
    remainder = partial(_remainder, bare, scalars | {"damping": 0.0}, stiffness)
    forces = Linear(stiffness), weight, (Callback(remainder, "integrator", KERNEL_ROUNDING),)
    prescribed = Prescribed(unknowns_of(held, 3), motion, moves)
    velocity = body.velocities(moved(body.first_pose, points)).ravel()
    return Operators(3, mass, *forces, prescribed, 2, scalars["damping"] * mass, velocity, True)


def _remainder(
    body: Tetrahedra, scalars: dict[str, float], stiffness: Sparse, rows: Indices
) -> tuple[Indices, RowFunction]:
    reads, table, _ = body.tabulate(rows, body.domain.points[rows])
    # From rest, the velocity after a step of length 1 is the acceleration.
    equation, at_rest = table.equation(scalars, 1.0), np.zeros((len(rows), 3), np.float32)
    local = stiffness[unknowns_of(rows, 3)][:, unknowns_of(reads, 3)]
    masses = body.masses[rows, None]

    def force(time: float, u: Floats) -> Floats:
        accelerations = equation.rate(time, 1.0, u, at_rest, None, None)
        return np.asarray(masses * accelerations + (local @ u.ravel()).reshape(-1, 3))

    return reads, force


def _grip_displacements(
    motions: tuple[GripMotion, ...], holders: Indices, points: Floats, time: float
) -> Floats:
    """The displacements of the held points, flat."""
    found = np.zeros(points.shape)
    for number, motion in enumerate(motions):
        held = points[holders == number]
        found[holders == number] = moved(motion.at(time), held) - held
    return found.ravel()
