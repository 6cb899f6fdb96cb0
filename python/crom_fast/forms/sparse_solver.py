"""Operators at full order. The native steppers call this for the sparse algebra."""

from typing import Any

import numpy as np

from ..base import DivergenceError, Floats, core, factorised
from ..steppers import Stepper
from .operators import Operators

# Of u, the step of a finite difference in 64 bits. In 32, it is the root of the rounding.
_NUDGE = 1e-6
# Beyond this a run has diverged: its frames are 32-bit, and a few more steps would overflow them.
_LARGEST = 1e30
# Newton's method makes up for what GMRES leaves.
_KRYLOV = {"rtol": 1e-3, "restart": 60, "maxiter": 5}


class SparseSolver:
    """The state holds the unknowns and, at second order, then their velocities."""

    def __init__(self, system: Operators, initial: Floats, dt: float, stepper: Stepper) -> None:
        self._system, self._size, self._free = system, system.size, system.free
        self._initial, self._dt, self._stepper = initial, dt, stepper
        self._rounding = max((term.rounding for term in system.nonlinear), default=0)
        self._mass = system.mass[self._free]
        self._inverse_mass = factorised("mass", self._mass[:, self._free]).solve
        self._factors: tuple[float, Any, Any] | None = None
        self._tangent: tuple[float, Floats, Floats] | None = None

    def fill(self, frames: Floats, substeps: int) -> None:
        system, dt, self._tangent = self._system, self._dt, None
        sizes = self._size, system.order, system.prescribed.held
        operators = core.python_operators(*sizes, not system.nonlinear, self._rounding, self)
        start = np.append(self._initial, [] if system.velocity is None else system.velocity)
        solver = core.OperatorSystem(operators, self._stepper.native(), start)
        frames[0] = self._initial
        for step in range(1, len(frames)):
            with np.errstate(over="ignore", invalid="ignore"):
                for substep in range(substeps):
                    u = solver.advance((step - 1 + substep / substeps) * dt, dt / substeps)
            if not np.abs(u).max() < _LARGEST:
                raise DivergenceError(
                    f"the full-order run diverged at step {step}. Use an implicit integrator or a "
                    f"smaller dt than {dt:g}, or check the signs of stiffness and term."
                )
            frames[step] = u.reshape(self._initial.shape)

    def prescribed_values(self, time: float) -> Floats:
        return np.asarray(self._system.prescribed.at(time))

    def rate(self, time: float, state: Floats, drive: Floats) -> Floats:
        system, (u, velocity) = self._system, np.split(state, [self._size])
        force, highest = system.force(time, u), np.zeros(self._size)
        if system.order == 2:
            force = force - system.damping @ velocity
        highest[system.prescribed.held] = drive
        highest[self._free] = self._inverse_mass(force[self._free] - self._mass @ highest)
        return np.concatenate([velocity, highest])

    def linearise(self, time: float, state: Floats) -> None:
        u = state[: self._size]
        self._tangent = time, u, self._system.nonlinear_force(time, u).copy()

    def solve(self, h: float, x: Floats) -> Floats:
        """(I - h A)⁻¹ x, where A is the rate's Jacobian."""
        system, free, u = self._system, self._free, x[: self._size]
        matrix, inverse = self._factors_for(h)
        highest, weight = x[-self._size :].copy(), h**system.order
        known = self._mass @ highest
        highest[free] = 0
        known -= matrix @ highest - weight * self._term_change(highest)
        if system.order == 2:
            known += h * (self._term_change(u) - (system.linear.stiffness @ u)[free])
        highest[free] = self._solved(inverse, weight, known)
        return highest if system.order == 1 else np.concatenate([u + h * highest, highest])

    def _factors_for(self, h: float) -> tuple[Any, Any]:
        if self._factors is None or self._factors[0] != h:
            system = self._system
            rows = system.newton_matrix(h)[self._free]
            self._factors = h, rows, factorised("mass + dt stiffness", rows[:, self._free]).solve
        return self._factors[1:]

    def _term_change(self, change: Floats) -> Floats:
        """The term's Jacobian times a change, at the free unknowns."""
        if self._tangent is None or not change.any():
            return np.zeros(len(self._free))
        time, u, before = self._tangent
        step = (self._rounding**0.5 or _NUDGE) * (np.abs(u).max() or 1) / np.abs(change).max()
        after = self._system.nonlinear_force(time, u + step * change)
        return np.asarray((after - before)[self._free] / step)

    def _solved(self, inverse: Any, weight: float, known: Floats) -> Floats:
        if self._tangent is None:
            return np.asarray(inverse(known))
        from scipy.sparse.linalg import LinearOperator, gmres

        def preconditioned(part: Floats) -> Floats:
            whole = np.zeros(self._size)
            whole[self._free] = part
            return np.asarray(part - weight * inverse(self._term_change(whole)))

        operator = LinearOperator((len(known),) * 2, preconditioned, dtype=float)
        return np.asarray(gmres(operator, inverse(known), **_KRYLOV)[0])
