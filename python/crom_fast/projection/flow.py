"""Stable Fluids on the modes of a linear decoder, by regression. A step needs no pressure solve."""

import math
from collections.abc import Sequence

import numpy as np

from ..base import Floats, Memo, Table, digest, evenly_drawn
from ..data import FaceRule, Model, ReducedForm, Samples, Snapshots, Start
from ..decoders import ModalField, mixed_table
from ..forms import Channel, Form, StableFluids, form_for
from .flow_basis import FlowBasis
from .flow_fit import FlowFit, viscous_monomials
from .scheme import DIVERGED_DISTANCE, Scheme, on_coefficients, solver_entries

# So many of the decoder's rows tell it from any other, and so many faces fit an initial state.
_DIGESTED_POINTS, _START_FACES = 64, 4096
# On a smaller grid, a step on all faces is exact and nearly as fast.
_FEWEST_FACES = 2000


def face_samples(
    field: ModalField, runs: Sequence[Snapshots], paths: Sequence[Floats], count: int, seed: int
) -> Samples:
    """At most `count` faces, for runs that share a face rule."""
    forms = [form_for(run.problem) for run in runs if run.problem]
    basis = FlowBasis(field, _channel(forms[0]), forms[0].dt)
    rule = FlowFit(basis, runs, forms, paths, seed).rule(count, _digest(field, forms[0]))
    return Samples(forms[0].points[rule.faces], rule=rule)


def shares_a_face_rule(forms: Sequence[Form | None]) -> bool:
    """Whether they are flows for which one rule holds, and is worth having."""
    flows = [form for form in forms if form and isinstance(form.term, StableFluids)]
    alike = len(flows) == len(forms) and len({digest(_setting(flow)) for flow in flows}) == 1
    return alike and len(flows[0].points) >= _FEWEST_FACES


def projected_flow(
    model: Model, form: Form, samples: Samples, scheme: Scheme
) -> ReducedForm | None:
    """The flow on its modes. None if the rule is for another decoder, setting or viscosity."""
    field, rule = model.field, samples.rule
    assert isinstance(rule, FaceRule)
    if not (isinstance(field, ModalField) and rule.parameters(form, scheme.dt)):
        return None

    def make() -> ModalFlow | None:
        return ModalFlow(field, form, rule) if rule.digest == _digest(field, form) else None

    if (flow := _known.get(rule, (field, *_setting(form)), make)) is None:
        return None
    entries = solver_entries(model, scheme, DIVERGED_DISTANCE) | flow.entries
    return on_coefficients(entries, samples, scheme, flow.start)


def _channel(form: Form) -> Channel:
    assert isinstance(form.term, StableFluids)
    return form.term.channel


def _setting(form: Form) -> tuple[object, ...]:
    """The grid, the obstacles and the dt that a rule holds for. Numerical diffusion goes by dt."""
    channel = _channel(form)
    return (
        form.dt,
        not channel.is_open,
        channel.corners.lower,
        channel.corners.upper,
        channel.blocked,
    )


def _digest(field: ModalField, form: Form) -> str:
    """A rule stores it, so it must stay as it is."""
    columns = field.columns(form.points)
    return digest([*_setting(form), columns[evenly_drawn(len(columns), _DIGESTED_POINTS)]])


class ModalFlow:
    """A flow on its modes, for any viscosity, inflow and start."""

    def __init__(self, field: ModalField, form: Form, rule: FaceRule) -> None:
        channel = _channel(form)
        basis = FlowBasis(field, channel, form.dt)
        self._inflows, self._opening = basis.inflows, basis.opening
        shares = np.cumsum(channel.emphasis) / channel.emphasis.sum()
        self._faces = shares.searchsorted(np.random.default_rng(0).random(_START_FACES))
        self._axes, self._columns = channel.axes[self._faces], basis.columns[self._faces]
        self._fitting = np.linalg.pinv(self._columns[:, :-1].astype(float), 1e-6)
        by_state = np.tensordot(viscous_monomials(rule.limits), rule.by_state, 1)
        equation = {"by_state" + "*viscosity" * power: a for power, a in enumerate(by_state)} | {
            "tracers": basis.tracers(rule.faces),
            "by_tracer": rule.by_tracer.astype(np.float32),
            "dt": form.dt,
            # Each substep also takes the modes' inflow to the problem's own.
            "by_substep": -np.outer(self._opening, self._inflows),
            "by_substep*inflow": np.outer(self._opening, np.eye(basis.count + 1)[-1]),
        }
        of_q = mixed_table(field, np.eye(basis.count))
        self.entries = {"equation": Table(modal_flow=equation), "samples": of_q}

    def start(self, model: Model, form: Form) -> Start:
        """The inflow sets a wake's frequency, so that is met exactly."""
        across = form.initial[self._faces, self._axes]
        q = self._fitting @ (across - self._columns[:, -1])
        q += self._opening * (form.scalars["inflow"] - self._inflows @ np.append(q, 1))
        missed = self._columns @ np.append(q, 1) - across
        return Start(q, math.sqrt(2 * np.square(missed).mean()))


_known = Memo[ModalFlow | None]()
