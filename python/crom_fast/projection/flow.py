"""A fluid's equation on the modes of a linear decoder. A step needs no pressure solve."""

import math
from collections.abc import Sequence
from typing import TypeGuard

import numpy as np

from ..base import Floats, Memo, core, digest, evenly_drawn
from ..data import FaceRule, Samples, Snapshots
from ..decoders import ModalField
from ..problems import Fluid
from .flow_basis import FlowBasis
from .flow_fit import FlowFit, viscous_powers

_DIGESTED_POINTS, _START_FACES = 64, 4096


def face_samples(
    field: ModalField, runs: Sequence[Snapshots], paths: Sequence[Floats], count: int, seed: int
) -> Samples:
    """At most `count` faces, for runs that share their `setting`."""
    flow = runs[0].problem
    assert isinstance(flow, Fluid)
    basis = FlowBasis(field, flow.domain, flow.dt)
    rule = FlowFit(basis, runs, paths, seed).rule(count, _digest(field, flow))
    return Samples(flow.points[rule.faces], rule=rule)


def setting(flow: Fluid) -> tuple[object, ...]:
    """All that a rule holds for. The numerical diffusion depends on dt too."""
    return flow.dt, flow.inflow is None, flow.grid.lower, flow.grid.upper, flow.blocked


def is_plain_flow(problem: object) -> TypeGuard[Fluid]:
    """A rule would miss whatever a subclass adds to the equation."""
    return isinstance(problem, Fluid) and type(problem).restrict is Fluid.restrict


def _digest(field: ModalField, flow: Fluid) -> str:
    """Of the setting, and of enough of the decoder to tell it from any other."""
    columns = field.columns(flow.points)
    return digest([*setting(flow), columns[evenly_drawn(len(columns), _DIGESTED_POINTS)]])


class ProjectedFlow:
    """What the problems of a sweep share: all but their viscosity, inflow and start."""

    def __init__(self, field: ModalField, flow: Fluid, rule: FaceRule) -> None:
        basis = FlowBasis(field, flow.domain, flow.dt)
        self._tracers = basis.tracers(rule.faces)
        self._by_tracer, self._by_state, self._limits = rule.by_tracer, rule.by_state, rule.limits
        self._inflows, self._opening = basis.inflows, basis.opening
        shares = np.cumsum(flow.domain.emphasis) / flow.domain.emphasis.sum()
        self._faces = shares.searchsorted(np.random.default_rng(0).random(_START_FACES))
        self._columns = basis.columns[self._faces]
        self._fitting = np.linalg.pinv(self._columns[:, :-1].astype(float), 1e-6)
        self.of_q = field.mixed(np.eye(basis.count))

    @classmethod
    def of(cls, field: ModalField, flow: Fluid, rule: FaceRule) -> "ProjectedFlow | None":
        """None if the rule was not fitted for this decoder, setting or viscosity."""

        def make() -> ProjectedFlow | None:
            return cls(field, flow, rule) if rule.digest == _digest(field, flow) else None

        holds = is_plain_flow(flow) and rule.limits[0] <= flow.viscosity <= rule.limits[1]
        return _known.get(rule, (field, *setting(flow)), make) if holds else None

    def start(self, flow: Fluid) -> tuple[Floats, float]:
        """And its root mean square miss. The inflow sets a wake's frequency, so that is exact."""
        across = flow.initial[self._faces, flow.domain.axes[self._faces]]
        q = self._fitting @ (across - self._columns[:, -1])
        q += self._opening * ((flow.inflow or 0) - self._inflows @ np.append(q, 1))
        missed = self._columns @ np.append(q, 1) - across
        return q, math.sqrt(2 * np.square(missed).mean())

    def equation(self, flow: Fluid, dt: float) -> tuple[core.Equation, int]:
        """And its substeps. Each also takes the inflow to the problem's own."""
        substeps = max(math.ceil(dt / flow.dt - 1e-6), 1)
        (powers,) = viscous_powers(np.array([flow.viscosity]), self._limits)
        missing = np.append(np.zeros(len(self._opening)), flow.inflow or 0) - self._inflows
        by_state = np.tensordot(powers, self._by_state, 1)
        by_state += np.outer(self._opening, missing) * substeps / dt
        rates = np.hstack([self._by_tracer, by_state])
        return core.projected_flow(self._tracers, rates, substeps), substeps


_known = Memo[ProjectedFlow | None]()
