"""What a pointer does to a body. It moves in jerks, so its wishes are followed smoothly."""

import numpy as np

from ..base import Floats, core
from ..mechanics import moved, turned_about
from ..problems import Handle, Solid
from .shape import SIZE

GRAB_RADIUS = 0.1 * SIZE
# Of the way that is left, in a frame.
_HAND_PACE, _BASE_PACE = 0.35, 0.15
# A hand's spring, over that by which the whole body resists a stretch.
_HAND = 0.5
# In radians a second: a free body's swing on a hand's spring. In seconds: its damping.
_CARRYING, _STEADYING = 12.0, 0.1
# A hand pulls no harder than it would from this far.
_REACH = 0.4 * SIZE


class Hand:
    """Holds the region around the vertex `centre`, which was at `place` when it was taken."""

    def __init__(self, body: Solid, centre: Floats, displacement: Floats, pointer: Floats) -> None:
        (self._region,) = body.with_loads([Handle(centre, GRAB_RADIUS, centre, 1)]).applied
        self.centre, self.pointer = centre, pointer
        self._offset, self._eased = self.place(displacement) - pointer, pointer

    def place(self, displacement: Floats) -> Floats:
        region = self._region
        return np.asarray(region.centre + region.shares @ displacement[region.vertices])

    def handle(self, body: Solid, displacement: Floats, velocity: Floats | None) -> Handle:
        """The spring for the next frame. A body that is carried has the `velocity` of its
        centre."""
        step = _HAND_PACE * (self.pointer - self._eased)
        self._eased, here = self._eased + step, self.place(displacement)
        pull, stiffness = self._eased + self._offset - here, _HAND * body.material.moduli[0] * SIZE
        if velocity is not None:
            stiffness = _CARRYING**2 * body.masses.sum()
            pull += _STEADYING * (step / body.dt - velocity)
        pull *= _REACH / max(float(np.linalg.norm(pull)), _REACH)
        return Handle(self.centre, GRAB_RADIUS, here + pull, stiffness)


class Base:
    """The pose of the grip, which holds the rest positions `held`. It stays above the floor."""

    def __init__(self, held: Floats, floor: float, pose: Floats) -> None:
        self._held, self._floor = held, min(floor, moved(pose, held)[:, 1].min())
        self._centre = held.mean(axis=0)
        self._wanted = self._between = self.pose = pose

    @property
    def place(self) -> Floats:
        return moved(self.pose, self._centre)

    def move(self, shift: Floats, turn: Floats) -> None:
        pivot = moved(self._wanted, self._centre)
        self._wanted = self._lifted(
            turned_about(pivot, core.rotation_matrix(turn), shift) @ self._wanted
        )

    def next_pose(self) -> Floats:
        self._between = self._towards(self._between, self._wanted)
        self.pose = self._lifted(self._towards(self.pose, self._between))
        return self.pose

    def _towards(self, start: Floats, end: Floats) -> Floats:
        turn = core.rotation_vector(end[:3, :3] @ start[:3, :3].T)
        here, there = moved(start, self._centre), moved(end, self._centre)
        rotation = core.rotation_matrix(_BASE_PACE * turn)
        return np.asarray(turned_about(here, rotation, _BASE_PACE * (there - here)) @ start)

    def _lifted(self, pose: Floats) -> Floats:
        lifted = pose.copy()
        lifted[1, 3] += max(self._floor - moved(pose, self._held)[:, 1].min(), 0)
        return lifted
