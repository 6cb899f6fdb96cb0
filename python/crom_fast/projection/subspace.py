"""The basis that operators are projected onto, and all else that no stiffness changes."""

from typing import NamedTuple

import numpy as np

from ..base import Floats, Indices, InputError, Memo, Table, evenly_drawn, unknowns_of
from ..data import Model
from ..decoders import Decoder, LinearField, basis_of, decoder_table
from ..forms import Operators
from ..geometry import Domain

# A mode whose values at the held unknowns are below this share of its size counts as free.
_FAINT_TRACE = 0.1
# A network's span comes from so many states, and has at most so many modes, down to this share
# of the largest. Its coefficients are read at so many points for each mode.
_SPANNED_STATES, _MOST_MODES, _FAINTEST_MODE, _POINTS_PER_MODE = 160, 96, 3e-4, 3


class Subspace:
    """The fields mean + basis @ rotation @ c, at all unknowns. `back` is the inverse of `rotation`.

    The rotated modes are orthogonal and of equal size. The first ones carry the fixed values, from
    which `from_fixed` gives their coefficients, and the others are free.
    """

    def __init__(self, model: Model, domain: Domain, operators: Operators) -> None:
        held = operators.prescribed.held
        weights = np.outer(domain.weights, model.units**-2.0).ravel()
        self._weights = weights / weights.sum()
        self.mean, self.basis, rows = _span(model, domain.points, self._weights)
        energies, axes = np.linalg.eigh((self.basis.T * self._weights) @ self.basis)
        kept = energies > 1e-12 * energies[-1]
        sizes, self._energy = np.sqrt(energies[kept] / energies[-1]), energies[-1]
        self.rotation, self.back = axes[:, kept] / sizes, (axes[:, kept] * sizes).T
        self.from_fixed = np.zeros((0, len(held)))
        if len(held):
            self._separate_fixed(held, model.units)
        self.shares = _shares(operators, model.units)
        self.test = self.basis if (self.shares == 1).all() else self.basis * self.shares[:, None]
        self.mass = self.test.T @ (operators.mass @ self.basis) @ self.rotation
        self.of_q = self._coefficients_of_q(model.field, domain.points, rows)

    def coefficients(self, change: Floats) -> Floats:
        return np.asarray((change * self._weights) @ self.basis @ self.rotation / self._energy)

    def _separate_fixed(self, held: Indices, units: Floats) -> None:
        held_units = units[held % len(units)]
        trace = self.basis[held] @ self.rotation / held_units[:, None]
        squares, axes = np.linalg.eigh(trace.T @ trace)
        # By its peak, since a small part of the boundary may move alone.
        peaks = np.abs(trace @ axes).max(axis=0) * np.linalg.norm(1 / units)
        order = np.argsort(-peaks, kind="stable")
        count = int((peaks > _FAINT_TRACE * np.sqrt(self._energy)).sum())
        squares, axes = squares[order], axes[:, order]
        self.from_fixed = (trace @ axes[:, :count] / squares[:count]).T / held_units
        self.rotation, self.back = self.rotation @ axes, axes.T @ self.back

    def _coefficients_of_q(self, field: Decoder, points: Floats, rows: Indices | None) -> Table:
        if rows is None:
            return basis_of(self.back)
        unknowns = unknowns_of(rows, field.components)
        roots = np.sqrt(self._weights[unknowns])
        fit = np.linalg.pinv(self.basis[unknowns] @ self.rotation * roots[:, None]) * roots
        return Table(decoder_table(field, points[rows]), map=fit, mean=self.mean[unknowns])


def _shares(operators: Operators, units: Floats) -> Floats:
    """(N d,): the weight of each equation. Those in different units count alike, unless they
    already add up to an energy. That of a held unknown counts for nothing."""
    if len(units) == 1 and not len(operators.prescribed.held):
        return np.ones(operators.size)
    masses = np.abs(operators.mass.diagonal())
    masses[operators.prescribed.held] = 0
    totals = masses.reshape(-1, len(units)).sum(axis=0)
    shares = np.ones(len(units))
    if not operators.shares_energy:
        shares = 1 / (units**2 * np.where(totals > 0, totals, 1))
    return np.asarray(np.resize(shares, len(masses)) * (masses > 0))


_known = Memo[Subspace](kept=1)


def subspace(model: Model, domain: Domain, operators: Operators) -> Subspace:
    """The problems of a sweep mostly share theirs."""
    mass, choices = operators.mass, (model.units, operators.shares_energy)
    key = domain.points, operators.prescribed.held, mass.data, mass.indices, mass.indptr, *choices
    return _known.get(model, key, lambda: Subspace(model, domain, operators))


class _Span(NamedTuple):
    mean: Floats
    basis: Floats
    rows: Indices | None = None
    """For a nonlinear decoder, the points whose values tell its coefficients."""


def _span(model: Model, points: Floats, weights: Floats) -> _Span:
    """A nonlinear decoder steps within the span of its training states, and is projected back."""
    field = model.field
    if isinstance(field, LinearField) and np.array_equal(field.points, points):
        basis = field.basis.reshape(-1, field.latent_dim)
        return _Span(field.mean.ravel().astype(float), basis.astype(float))
    if field.is_linear:
        u = field.evaluate(points, np.zeros(field.latent_dim), dq=True)
        basis = np.asarray(u.dq, float).reshape(-1, field.latent_dim)
        return _Span(u.value.ravel().astype(float), basis)
    if not model.latents:
        raise InputError("an implicit step needs the training latents. Pass a trained model.")
    from scipy.linalg import qr

    states = _spanned_states(model)
    frames = field.decode(points, states).reshape(len(states), -1).astype(float)
    frames -= (mean := frames.mean(axis=0))
    energies, mixes = np.linalg.eigh((frames * weights) @ frames.T)
    kept = np.flatnonzero(energies > _FAINTEST_MODE**2 * energies[-1])[::-1][:_MOST_MODES]
    basis = frames.T @ (mixes[:, kept] * np.sqrt(energies[-1] / len(states) / energies[kept]))
    pivots = qr((basis * weights[:, None] ** 0.5).T, mode="r", pivoting=True)[1][: len(kept)]
    others = evenly_drawn(len(points), _POINTS_PER_MODE * len(kept))
    return _Span(mean, basis, np.union1d(pivots // field.components, others))


def _spanned_states(model: Model) -> Floats:
    """Training latents, denser at the start of each run, where a stiff problem moves fastest."""
    shares = np.linspace(0, 1, max(_SPANNED_STATES // len(model.latents), 3)) ** 1.7
    frames = (np.unique((shares * (len(path) - 1)).round().astype(int)) for path in model.latents)
    states = np.concatenate([path[some] for path, some in zip(model.latents, frames, strict=True)])
    return states[evenly_drawn(len(states), 2 * _SPANNED_STATES)]
