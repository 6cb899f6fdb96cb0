"""A system's matrices, projected exactly onto a basis. Only its nonlinear term is sampled."""

import numpy as np

from ..base import Floats, Indices, InputError, core, weakly
from ..data import Samples
from ..problems import System, unknowns_of
from ..steppers import INTEGRATORS
from .solver import ReducedSolver
from .subspace import subspace

# On a basis, a state far from the training runs' may well be right.
_FAR = 1e6


class GalerkinSolver(ReducedSolver):
    """The native solver sees the coefficients of a basis in place of the field at some samples.

    Their state holds them and, at second order, then their velocities.
    """

    problem: System
    takes_rates = False

    def _join(self) -> core.ReducedSolver:
        system, r = self.problem, self.model.latent_dim
        self._space = space = subspace(self.model, system)
        self.rows = np.arange(len(self.samples))
        self.points = self.reads = self.samples.points
        start = np.full(space.turn.shape[1], np.nan)
        euler, iterates = INTEGRATORS["euler"].native(), self.scheme.projection == "gauss-newton"
        nothing = core.restricted_basis(1, np.zeros((0, 1, r + 1)), None, None, None)
        parts = space.of_q, nothing, np.ones(len(start)), euler
        if system.order == 2:
            start = np.concatenate([start, space.coefficients(system.velocity)])
        operators, callbacks = self._operators()
        self.equation = core.OperatorSystem(operators, system.stepper.native(), start).as_equation()
        self.equation.callbacks = callbacks
        return core.ReducedSolver(self.equation, *parts, self.scheme.dt, iterates)

    @property
    def _farthest(self) -> float:
        return _FAR if self.model.field.is_linear else super()._farthest

    def require_enough_samples(self) -> None:
        if self.problem.term and not len(self.samples):
            raise InputError("too few samples: there are none, but the problem has a term.")

    def start(self) -> tuple[Floats, float]:
        if not self.model.field.is_linear:
            return super().start()
        space, initial = self._space, self.problem.initial
        change = initial.ravel() - space.mean
        q = space.turn @ space.coefficients(change)
        squares = np.square(space.basis @ q - change).reshape(initial.shape).sum(axis=1)
        return q, float(np.average(squares, weights=self.problem.domain.weights) ** 0.5)

    def _rates(self, tested: Floats) -> Floats:
        """What forces add to the state's rate, which is to the free highest derivatives."""
        turn, held = self._space.turn, len(self._space.from_fixed)
        free = turn[:, held:].T
        found = np.linalg.solve(free @ self._space.mass[:, held:], free @ tested)
        return np.pad(found, ((turn.shape[1] * self.problem.order - len(found), 0), (0, 0)))

    def _linear_parts(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The rate's matrices for the state, the inputs and the fixed modes, and its constant."""
        system, space = self.problem, self._space
        count, held = space.turn.shape[1], len(space.from_fixed)
        lower = count * (system.order - 1)
        matrices = [system.stiffness, system.damping][: system.order]
        tested = [space.test.T @ (matrix @ space.basis) @ space.turn for matrix in matrices]
        state, drive = -self._rates(np.hstack(tested)), -self._rates(space.mass[:, :held])
        state[:lower, count:] = np.eye(lower)
        drive[lower : lower + held] = np.eye(held)
        forces = np.column_stack([-(system.stiffness @ space.mean), system.load])
        rates = self._rates(space.test.T @ forces)
        if system.inputs:
            return state, rates[:, 1:], drive, rates[:, 0]
        return state, rates[:, :0], drive, rates.sum(axis=1)

    def _operators(self) -> tuple[core.Operators, list[object]]:
        system, space, d = self.problem, self._space, self.model.field.components
        rows, tested = _sampled_term(system, self.samples, space.test)
        columns, term = system.term_at(rows) if len(rows) else (rows, None)
        read, (*linear, constant) = unknowns_of(columns, d), self._linear_parts()

        def fixed(time: float, _: object) -> Floats:
            return np.asarray(space.from_fixed @ (system.fixed_at(time) - space.mean[system.held]))

        callbacks: list[object] = [
            lambda time, _: system.inputs_at(time),
            lambda time, u: term and term(time, u.reshape(-1, d)),
            fixed,
        ]
        inputs, at_rows, values = map(weakly, callbacks)
        values = values if system.moves_fixed_values else fixed(0, None)
        parts = [*linear, self._rates(tested), space.basis[read] @ space.turn]
        operators = core.galerkin_operators(
            system.order, parts, constant, space.mean[read], inputs, at_rows, values
        )
        return operators, callbacks


def _sampled_term(system: System, samples: Samples, test: Floats) -> tuple[Indices, Floats]:
    """The rows at which the term is evaluated, and the matrix from there to its tested sums."""
    count, d = system.initial.shape
    if system.term is None or not len(samples):
        return np.zeros(0, int), test[:0].T
    term_basis = samples.term_basis
    if term_basis is not None and np.array_equal(term_basis.points, system.points):
        unknowns = unknowns_of(term_basis.rows, d)
        modes = term_basis.modes.astype(float)
        sizes = np.tile(term_basis.sizes, len(term_basis.rows))
        fit = np.linalg.pinv(modes[unknowns] / sizes[:, None], 1e-6) / sizes
        return term_basis.rows, test.T @ modes @ fit
    # A term's values belong to their mesh, so on another its basis is of no use.
    if term_basis is not None or np.array_equal(samples.points, system.points):
        return np.arange(count), test.T
    rows, groups = np.unique(system.domain.nearest(samples.points), return_inverse=True)
    volumes = system.domain.weights / system.domain.weights.sum()
    shares = np.bincount(groups, samples.weights) / samples.weights.sum() / volumes[rows]
    return rows, test[unknowns_of(rows, d)].T * shares.repeat(d)
