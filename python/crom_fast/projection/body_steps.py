"""How many substeps a projected body takes, and what keeps long ones accurate."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..base import Floats, core, evenly_drawn
from ..problems import Material, Solid, native_material

# A step is stable while frequency · dt < 2. The frequency is measured in some states only.
_STABLE_PHASE, _MEASURED_STATES, _MOST_SUBSTEPS = 1.8, 16, 100_000
# A corrected step is accurate up to the first phase. It slows faster modes down to the second.
_ACCURATE_PHASE, _SLOWED_PHASE = 2.4, 1.6


class Substeps(NamedTuple):
    number: int
    mobility: Floats
    """(free modes, modes): their accelerations, from the prescribed modes' and their own forces.

    It is empty where a force is simply the acceleration.
    """


class Stiffness:
    """The free modes' tangent stiffness in some of the training runs' `states`."""

    def __init__(
        self, cubature: core.Cubature, like: Material, states: Floats, prescribed: int, size: float
    ) -> None:
        self._free = slice(prescribed, None)
        # Forces are linear in mu and lam.
        units = native_material(like, 1, 0), native_material(like, 0, 1)
        measured = states[evenly_drawn(len(states), _MEASURED_STATES)]
        tangents = [[_tangent(cubature, unit, q, 1e-4 * size) for q in measured] for unit in units]
        self._tangents = np.array(tangents)[:, :, self._free]
        self._largest = [_largest(own[..., self._free]) for own in self._tangents]

    def substeps(self, body: Solid, dt: float, full_step: float) -> Substeps:
        phase = dt * math.hypot(frequency(self._largest, body), body.handle_wave)
        plain = min(max(math.ceil(phase / _STABLE_PHASE), 1), _MOST_SUBSTEPS)
        # A contact's impulses and a handle's spring know only the plain mass.
        if dt < 1.5 * body.dt or body.obstacles or body.loads or not self._tangents.size:
            return Substeps(plain, np.zeros((0, 0)))
        moduli = np.array(body.material.moduli) / body.mean_density
        return self._corrected(np.tensordot(moduli, self._tangents, 1), dt, full_step, plain)

    def _corrected(self, tangents: Floats, dt: float, full_step: float, most: int) -> Substeps:
        """Numerov's method: with the mass 1 + (step² - full_step²) K / 12, waves keep the speed
        that they have at full order. K is the mean tangent."""
        mean = tangents.mean(axis=0)
        squares, axes = np.linalg.eigh(_symmetric(mean[:, self._free]))
        squares = squares.clip(1e-300)
        number = int(np.clip(math.ceil(dt * squares[-1] ** 0.5 / _ACCURATE_PHASE), 1, most))
        while True:
            step = dt / number
            added = max(step**2 - full_step**2, 0) / 12
            masses = np.maximum(1 + added * squares, squares * (step / _SLOWED_PHASE) ** 2)
            roots = axes / np.sqrt(masses)
            square = _largest(roots.T @ tangents[..., self._free] @ roots)
            if number == most or square * step**2 <= _STABLE_PHASE**2:
                coupling = -added * mean[:, : self._free.start]
                return Substeps(number, roots @ roots.T @ np.hstack([coupling, np.eye(len(roots))]))
            number = min(math.ceil(1.1 * number), most)


def _tangent(cubature: core.Cubature, material: core.Material, q: Floats, nudge: float) -> Floats:
    nudges = nudge * np.eye(len(q))
    below, above = (cubature.forces(material, q + side * nudges) for side in (-1, 1))
    return np.asarray((below - above).T / np.float64(2 * nudge))


def _symmetric(matrices: Floats) -> Floats:
    return np.asarray(matrices + matrices.swapaxes(-1, -2)) / 2


def _largest(tangents: Floats) -> float:
    found = np.linalg.eigvalsh(_symmetric(tangents)).max(axis=1, initial=0)
    # An element that turns inside out is very stiff, but only for a moment.
    return float(min(found.max(), 1.5 * np.median(found)))


def frequency(moduli: Sequence[float], body: Solid) -> float:
    """From its squares for a unit mu and a unit lam."""
    mu, lam = body.material.moduli
    return math.sqrt(max(moduli[0] * mu + moduli[1] * max(lam, 0), 0) / body.mean_density)
