"""A system's matrices at full order. The native steppers call this for the sparse algebra."""

from typing import Any

import numpy as np

from ..base import DivergenceError, Floats, core
from .matrices import factorised

_NUDGE = 1e-6
_KRYLOV = {"rtol": 1e-3, "restart": 60, "maxiter": 5}


class SparseSolver:
    """For a `System`. The state holds the unknowns and, at second order, then their velocities."""

    def __init__(self, system: Any) -> None:
        self._system, self._size, self._free = system, system.initial.size, system.free
        self._mass = system.mass[self._free]
        self._inverse_mass = factorised("mass", self._mass[:, self._free]).solve
        self._factors: tuple[float, Any, Any] | None = None
        self._tangent: tuple[float, Floats, Floats] | None = None

    def fill(self, frames: Floats, substeps: int) -> None:
        system, self._tangent = self._system, None
        operators = core.python_operators(
            self._size, system.order, system.held, system.term is None, self
        )
        start = np.concatenate([system.initial.ravel(), system.velocity][: system.order])
        solver = core.OperatorSystem(operators, system.stepper.native(), start)
        frames[0] = system.initial
        for step in range(1, len(frames)):
            with np.errstate(over="ignore", invalid="ignore"):
                u = solver.advance((step - 1) * system.dt, system.dt)
            if not np.abs(u).max() < 1e30:
                raise DivergenceError(
                    f"the full-order run diverged at step {step}. Use an implicit integrator or a "
                    f"smaller dt than {system.dt:g}, or check the signs of stiffness and term."
                )
            frames[step] = u.reshape(system.initial.shape)

    def prescribed_values(self, time: float) -> Floats:
        return np.asarray(self._system.fixed_at(time))

    def rate(self, time: float, state: Floats, drive: Floats) -> Floats:
        system, (u, velocity) = self._system, np.split(state, [self._size])
        force, highest = system.force(time, u), np.zeros(self._size)
        if system.order == 2:
            force = force - system.damping @ velocity
        highest[system.held] = drive
        highest[self._free] = self._inverse_mass(force[self._free] - self._mass @ highest)
        return np.concatenate([velocity, highest])

    def linearise(self, time: float, state: Floats) -> None:
        u = state[: self._size]
        self._tangent = time, u, self._system.whole_term(time, u).copy()

    def solve(self, h: float, x: Floats) -> Floats:
        """(I - h A)⁻¹ x, where A is the rate's Jacobian."""
        system, free, u = self._system, self._free, x[: self._size]
        matrix, inverse = self._factors_for(h)
        highest, weight = x[-self._size :].copy(), h**system.order
        known = self._mass @ highest
        highest[free] = 0
        known -= matrix @ highest - weight * self._term_change(highest)
        if system.order == 2:
            known += h * (self._term_change(u) - (system.stiffness @ u)[free])
        highest[free] = self._solved(inverse, weight, known)
        return highest if system.order == 1 else np.concatenate([u + h * highest, highest])

    def _factors_for(self, h: float) -> tuple[Any, Any]:
        if self._factors is None or self._factors[0] != h:
            system = self._system
            matrix = system.mass + h * system.damping + h**system.order * system.stiffness
            rows = matrix[self._free]
            self._factors = h, rows, factorised("mass + dt stiffness", rows[:, self._free]).solve
        return self._factors[1:]

    def _term_change(self, change: Floats) -> Floats:
        """The term's Jacobian times a change, at the free unknowns."""
        if self._tangent is None or not change.any():
            return np.zeros(len(self._free))
        time, u, before = self._tangent
        step = _NUDGE * (np.abs(u).max() or 1) / np.abs(change).max()
        after = self._system.whole_term(time, u + step * change)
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
