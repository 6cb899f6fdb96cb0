"""Runs that check a body's model: it is carried, pulled and spun, on its own scales."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..base import Floats, core
from ..forms import Formulated, Tetrahedra, changed
from ..mechanics import Handle, turned_about

STEPS = 48
# The step is the body's own, within these shares of its period. A coarse mesh shows that step's
# error.
_STEP_SHARES, _PERIODS_PER_SWAY = (1 / 20, 1 / 8), 1.6
# Of the body's size: how far a gentle run sways or pulls it, and a strong one.
_GENTLE, _STRONG = 0.04, 0.16
# Of the size: a handle's radius. Of mu times the size: its stiffness.
_RADIUS, _SPRING = 0.12, 0.1
# Of the lowest frequency.
_SPIN = 0.1


class Trial(NamedTuple):
    problem: Formulated
    is_gentle: bool


@dataclass(frozen=True, eq=False)
class _Sway:
    """A motion there and back within each `period`."""

    centre: Floats
    rotation_vector: Floats
    shift: Floats
    period: float

    def pose(self, time: float) -> Floats:
        share = np.sin(np.pi * time / self.period) ** 2
        rotation = core.rotation_matrix(share * self.rotation_vector)
        return turned_about(self.centre, rotation, share * self.shift)

    def place(self, time: float) -> Floats:
        return np.asarray(self.centre + np.sin(np.pi * time / self.period) ** 2 * self.shift)


def trials(
    solid: Formulated, body: Tetrahedra, frequency: float, rng: np.random.Generator
) -> Iterator[Trial]:
    """The checks, of `STEPS` each. `frequency` is the lowest of the body as its grips hold it.

    A stiffness damping is left out. It would hide errors, and shorten the full-order step.
    """
    period = 2 * np.pi / frequency
    grips = [replace(grip, velocity=(0, 0, 0), spin=(0, 0, 0), pose=None) for grip in body.grips]
    still = {"velocity": (0, 0, 0), "spin": (0, 0, 0), "loads": (), "stiffness_damping": 0}
    dt = period * float(np.clip(solid.dt / period, *_STEP_SHARES))
    plain = changed(solid, dt=dt, boundaries=grips, **still)

    def sway(centre: Floats, share: float) -> _Sway:
        rotation_vector, shift = share * _direction(rng), share * body.size * _direction(rng)
        return _Sway(centre, 2 * rotation_vector, shift, _PERIODS_PER_SWAY * period)

    def pull(share: float) -> list[Handle]:
        centre = body.domain.points[rng.choice(body.domain.outermost(body.free))]
        stiffness = _SPRING * body.material.moduli[0] * body.size
        return [Handle(centre, _RADIUS * body.size, sway(centre, share).place, stiffness)]

    if not grips:
        spin, floating = _SPIN * frequency * _direction(rng), changed(plain, gravity=(0, 0, 0))
        yield Trial(changed(floating, spin=spin), True)
        yield Trial(changed(floating, spin=2 * spin, loads=pull(_STRONG)), False)
        return
    for share in (_GENTLE, _STRONG):
        pose = sway(body.centre, share).pose
        carried = [replace(grip, pose=pose) for grip in grips]
        yield Trial(changed(plain, boundaries=carried), share == _GENTLE)
    yield Trial(changed(plain, loads=pull(_STRONG)), False)


def _direction(rng: np.random.Generator) -> Floats:
    vector = rng.standard_normal(3)
    return np.asarray(vector / np.linalg.norm(vector))
