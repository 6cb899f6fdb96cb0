"""A solid on the modes of a decoder, with its elastic forces by cubature (ECSW)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..base import Floats, InputError, Memo, Table, digest, evenly_drawn
from ..data import ElementRule, Model, ReducedForm, Samples, Start
from ..decoders import ModalField, mixed_table
from ..forms import Form, Tetrahedra
from ..mechanics import (
    Applied,
    Corotated,
    fastest_wave,
    law_number,
    load_entries,
    obstacle_rows,
    wave_moduli,
)
from . import grips
from .body_basis import BodyBasis
from .elements import ElementFit
from .scheme import DIVERGED_DISTANCE, Scheme, on_coefficients, solver_entries
from .touching import Touching

# An implicit step has the exact stiffness at rest, so its rule need only be roughly right there.
_LINEAR_SHARE = 0.05
# The runtime measures the tangent stiffness in so many states, over this share of the body's size.
_MEASURED_STATES, _NUDGE = 16, 1e-4


def element_samples(
    field: ModalField,
    bodies: Sequence[Tetrahedra],
    states: Sequence[Floats],
    duration: float,
    count: int,
    seed: int,
) -> Samples:
    """At most `count` tetrahedra of the finest mesh, for the latent `states` of each body."""
    for body in bodies:
        body.require_no_frame()
    finest = max(bodies, key=lambda body: len(body.masses))
    alike = (body.motions for body in bodies if len(body.grips) == len(finest.grips))
    motions = np.concatenate([grips.course(*grips.drive(held), duration) for held in alike])
    ratios = [body.material.moduli[1] / body.material.moduli[0] for body in bodies]
    each_ratio = np.repeat(ratios, [len(latents) for latents in states])
    loaded = any(body.applied for body in bodies)
    plan = ElementRule(np.concatenate(states), each_ratio, motions, duration, count, seed, loaded)
    basis = BodyBasis(field, finest, plan)
    rule = _fitted(plan, field, finest, basis)
    _known.get(rule, (field, *_key(finest, rule)), lambda: ModalBody(field, finest, rule, basis))
    centres = finest.domain.points[finest.domain.tets[rule.tets]].mean(axis=1)
    return Samples(centres, rule.shares, rule=rule)


def is_implicit(rule: ElementRule, body: Tetrahedra) -> bool:
    """Whether steps are implicit. They must be stable under any load, but small for contact."""
    return rule.loaded and not body.obstacles


def projected_body(model: Model, body: Tetrahedra, samples: Samples, scheme: Scheme) -> ReducedForm:
    field, rule = model.field, samples.rule
    assert isinstance(rule, ElementRule)
    if not isinstance(field, ModalField) or rule.states.shape[1] != field.latent_dim:
        raise InputError("these samples belong to another model. Use select_samples anew.")
    if scheme.gradients != "numerical":
        raise InputError(
            "these samples are a rule for the mesh's own gradients. For analytic ones, use "
            "select_samples(..., gradients='analytic')."
        )
    body.require_no_frame()
    modal, implicit = ModalBody.of(field, body, rule), is_implicit(rule, body)
    equation, grips_missed = modal.equation(body)
    # An implicit step cannot blow up, and comes back from wherever a load takes it.
    entries = solver_entries(model, scheme, None if implicit else DIVERGED_DISTANCE)
    entries |= {"equation": Table(modal_body=equation), "samples": modal.of_q}
    entries["substeps"] = rule.substeps if implicit else None
    return on_coefficients(entries, samples, scheme, partial(_start, grips_missed))


def _start(grips_missed: float, model: Model, form: Form) -> Start:
    """Grips that the modes cannot follow spoil a run as a wrong start does."""
    q, miss = model.initial_latent(form)
    return Start(q, max(miss, grips_missed))


def _fitted(
    plan: ElementRule, field: ModalField, body: Tetrahedra, basis: BodyBasis
) -> ElementRule:
    states = field.coefficients(plan.states) @ basis.back.T
    fit = ElementFit(basis, states, plan.ratios, _LINEAR_SHARE if is_implicit(plan, body) else 1)
    tets, shares = fit.rule(plan.count, np.random.default_rng(plan.seed))
    key = basis.holders, basis.shares, body.material.grading
    waves = _waves.get(body.domain, key, lambda: _wave_moduli(basis))
    return replace(plan, body=digest(_key(body, plan)), tets=tets, shares=shares, waves=waves)


def _wave_moduli(basis: BodyBasis) -> tuple[float, float]:
    """The a and b of the whole mesh's highest squared frequency a mu + b lam, at a density of 1."""
    free, grading = (basis.holders < 0) & (basis.shares > 0), basis.material.grading
    inverse_masses = free / np.where(free, basis.shares * basis.mesh.volume, 1)
    mu, lam = (1, 1) if grading is None else grading.clip(0).T
    return wave_moduli(
        lambda ratio: fastest_wave(basis.mesh, Corotated(mu, ratio * lam), inverse_masses) ** 2
    )


def _key(body: Tetrahedra, rule: ElementRule) -> tuple[object, ...]:
    """The data that the projection depends on. A rule stores its digest, so it must not change."""
    planes = [(grip.point, grip.normal) for grip in body.grips]
    spread = np.float32(body.density / body.mean_density), body.material.grading
    law, mesh = type(body.material).__name__, body.domain
    return law, planes, is_implicit(rule, body), *spread, mesh.points, mesh.tets


class ModalBody:
    """A solid on its modes, for any moduli, speeds of its grips, loads and obstacles.

    Once it is made, an equation needs no pass over the mesh.
    """

    def __init__(self, field: ModalField, body: Tetrahedra, rule: ElementRule, basis: BodyBasis):
        self._basis, self._duration = basis, rule.duration
        self.of_q = mixed_table(field, basis.back)
        self._translations, self._origin, self._size = basis.translations(), body.origin, body.size
        self._held_share = float(basis.shares[basis.held.rows].sum()) or 1
        self._from_traces = np.linalg.pinv(basis.traces[: basis.prescribed])
        self._states = states = field.coefficients(rule.states) @ basis.back.T
        self._stray, self._reaches = basis.stray(states), Memo[Floats]()
        # Not the rule itself, or the memo would keep its own key alive.
        self._rule, self._implicit = (rule.tets, rule.shares, rule.waves), is_implicit(rule, body)

    @classmethod
    def of(cls, field: ModalField, body: Tetrahedra, rule: ElementRule) -> "ModalBody":
        """The body's modes and cubature. On another mesh than the rule's, that is fitted anew."""

        def make() -> ModalBody:
            basis, holds = BodyBasis(field, body, rule), rule.body == digest(_key(body, rule))
            return cls(field, body, rule if holds else _fitted(rule, field, body, basis), basis)

        return _known.get(rule, (field, *_key(body, rule)), make)

    @cached_property
    def _touching(self) -> Touching:
        return Touching(self._basis, self._states, self._origin)

    @cached_property
    def _cubature(self) -> Table:
        basis, states, (tets, shares, waves) = self._basis, self._states, self._rule
        entries = {"slopes": basis.slopes(tets), "volumes": basis.amounts(tets, shares)}
        if not self._implicit:
            measured = states[evenly_drawn(len(states), _MEASURED_STATES)]
            return Table(entries, waves=waves, states=measured, nudge=_NUDGE * self._size)
        exact = basis.exact_stiffness()
        missed = exact - basis.stiffness(tets, shares)
        energies = np.einsum("usi,si->su", states @ exact[:, :-1, :-1], states)
        return Table(
            entries, waves=waves, stiffness=exact, missed_stiffness=missed, energies=energies
        )

    def _reach(self, applied: Applied) -> Floats:
        key = applied.load.centre, applied.load.radius
        return self._reaches.get(self, key, partial(self._basis.reach, applied))

    def equation(self, body: Tetrahedra) -> tuple[dict[str, Any], float]:
        """The table entries, and the root mean square by which the modes miss the grips' motion."""
        basis, (parts, spins) = self._basis, grips.drive(body.motions)
        (first,) = basis.held.coordinates(grips.first_displacements(body.motions)[None])
        wanted = np.vstack([first - basis.traces[-1], basis.held.coordinates(parts)])
        entries: dict[str, Any] = {
            "cubature": self._cubature,
            "law": law_number(body.material),
            **dict.fromkeys(("mu*mu/density", "lam*lam/density", "damping*damping", "dt*dt"), 1.0),
            "grips": wanted @ self._from_traces,
            "spins": np.array(spins, float),
            "since": body.resumed[0].since if body.resumed else None,
            "gravity": body.gravity @ self._translations,
            "springs/density": body.springs * body.mean_density,
        }
        if body.applied:
            entries |= load_entries(body.applied, [basis.mesh.volume] * len(body.applied))
            entries["reaches"] = [self._reach(applied) for applied in body.applied]
        if body.obstacles:
            entries["obstacles"] = obstacle_rows(body.obstacles, self._origin, self._size)
            entries["surface"] = self._touching.surface(body.obstacles, self._size)
        return entries, self._grips_missed(wanted[1:], spins)

    def _grips_missed(self, parts: Floats, spins: list[float]) -> float:
        course = grips.course(parts, spins, self._duration)
        missed = course - course @ self._from_traces @ self._basis.traces[: self._basis.prescribed]
        square = np.square(missed).sum() / len(missed) / self._held_share
        return math.hypot(self._stray, math.sqrt(square))


_known = Memo[ModalBody]()
_waves = Memo[tuple[float, float]]()
