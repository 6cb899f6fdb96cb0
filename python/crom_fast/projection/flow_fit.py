"""Learns a flow's rate on some modes from the equation, in states around those of the runs.

A state is a whole frame, moved a little along the modes. The moves teach the way back to a run's
path, and the frame's part outside the modes teaches what that part does to them on average.
"""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, Indices, core, with_ones
from ..data import FaceRule, Snapshots
from ..forms import Form
from .flow_basis import FlowBasis
from .regression import sparse_fit

# The regression has so many states for each unknown, and at most; so many faces in its pool for
# each that it chooses; and it makes so many states at a time.
_STATES_PER_UNKNOWN, _MOST_STATES, _POOL_PER_TRACER, _AT_ONCE = 6, 5000, 3, 128
# A move along a mode goes by the root of that mode's spread times the last one's.
_LARGEST_MOVE = 0.6
# The rule reaches beyond the runs' viscosities by this share of their range. That range counts as
# at least this diffusion number.
_VISCOUS_MARGIN, _LEAST_DIFFUSION = 0.25, 0.02
# Of the polynomial in the viscosity. Diffusion is linear in it, and the closure is not.
_VISCOUS_DEGREE = 2


def viscous_powers(viscosities: Floats, limits: Sequence[float]) -> Floats:
    scaled = (2 * viscosities - sum(limits)) / (limits[1] - limits[0])
    return np.vander(scaled, _VISCOUS_DEGREE + 1, increasing=True)


def viscous_monomials(limits: Sequence[float]) -> Floats:
    """The matrix from coefficients of `viscous_powers` to those of powers of the viscosity."""
    units = np.eye(_VISCOUS_DEGREE + 1)
    columns = [np.polynomial.Polynomial(unit, limits).convert().coef for unit in units]
    return np.array([np.pad(column, (0, len(units) - len(column))) for column in columns]).T


class FlowFit:
    def __init__(
        self,
        basis: FlowBasis,
        runs: Sequence[Snapshots],
        forms: Sequence[Form],
        paths: Sequence[Floats],
        seed: int,
    ) -> None:
        self._basis, self._runs, self._rng = basis, runs, np.random.default_rng(seed)
        self._flows = [form.scalars for form in forms]
        self._step = forms[0].tabulate(np.arange(1)).table
        spreads = np.concatenate(paths).std(axis=0)
        self._moves = _LARGEST_MOVE * np.sqrt(spreads * spreads[spreads > 0].min(initial=1))
        viscosities = [flow["viscosity"] for flow in self._flows]
        least = _LEAST_DIFFUSION * basis.channel.corners.spacing.min() ** 2 / basis.dt
        self._margin = _VISCOUS_MARGIN * float(max(np.ptp(viscosities), least))
        self._limits = max(min(viscosities) - self._margin, 0), max(viscosities) + self._margin

    def rule(self, count: int, digest: str) -> FaceRule:
        basis, unknowns = self._basis, count + (_VISCOUS_DEGREE + 1) * (self._basis.count + 1)
        each = -(-min(_STATES_PER_UNKNOWN * unknowns, _MOST_STATES) // len(self._runs))
        sizes = np.diff([*range(0, each, _AT_ONCE), each])
        parts = [self._examples(run, size) for run in range(len(self._runs)) for size in sizes]
        states, viscosities, rates, activity = map(np.concatenate, zip(*parts, strict=True))
        pool = self._pool(np.sqrt(activity.mean(axis=0)), _POOL_PER_TRACER * count)
        powers = viscous_powers(viscosities, self._limits)
        affine = with_ones(states)
        always = (powers[:, :, None] * affine[:, None]).reshape(len(states), -1)
        found = basis.tracers(pool).native.look_upstream(states).astype(float)
        chosen, by_tracer, by_state = sparse_fit(always, found, rates, count)
        by_power = by_state.reshape(powers.shape[1], -1, basis.count).swapaxes(1, 2)
        return FaceRule(pool[chosen], by_tracer.T.copy(), by_power.copy(), self._limits, digest)

    def _examples(self, number: int, count: int) -> tuple[Floats, Floats, Floats, Floats]:
        """States near one run, their viscosities and rates, and each face's mean square rate."""
        basis, rng, run, flow = self._basis, self._rng, self._runs[number], self._flows[number]
        frames = np.sort(rng.integers(len(run.times), size=count))
        flows = np.array([basis.channel.across(run.frames.frame(frame)) for frame in frames])
        moves = self._moves * rng.random((count, 1)) * rng.standard_normal((count, basis.count))
        flows += basis.at_the_same_inflow(moves).astype(np.float32) @ basis.modes.T
        states = (flows - basis.mean) @ basis.fitting
        # The fifth power keeps most of them near the run's.
        viscosities = np.abs(flow["viscosity"] + self._margin * rng.uniform(-1, 1, count) ** 5)
        for across, viscosity in zip(flows, viscosities, strict=True):
            equation = self._step.equation({**flow, "viscosity": viscosity}, basis.dt)
            across[:] = core.transport(equation, across, basis.dt)
        rates = basis.at_the_same_inflow(flows @ basis.tests / basis.dt)
        return states, viscosities, rates, flows.var(axis=0)[None]

    def _pool(self, activity: Floats, size: int) -> Indices:
        """Faces are drawn by the size of their rate times that of the modes."""
        chances = activity.astype(float) * np.linalg.norm(self._basis.tests, axis=1)
        chances += 1e-9 * chances.max() or 1
        return self._rng.choice(
            len(chances), min(size, len(chances)), False, chances / chances.sum()
        )
