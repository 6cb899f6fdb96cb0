"""A solid's equation on the modes of a decoder. Once made, it needs no pass over the mesh."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TypeGuard

import numpy as np

from ..base import Floats, Memo, core, digest
from ..data import ElementRule, Samples
from ..decoders import ModalField
from ..problems import (
    Applied,
    Corotated,
    Schedule,
    Solid,
    fastest_wave,
    fewest_substeps,
    native_material,
)
from . import grips
from .body_basis import BodyBasis
from .body_rest import RestStiffness
from .body_steps import Stiffness, frequency
from .elements import ElementFit
from .touching import Touching

# A contact's spring, over the mesh's highest frequency. Softer ones let points sink in, and
# stiffer ones lock the modes.
_SPRING = 5
# An implicit step has the exact stiffness at rest, so its rule need only be roughly right there.
_LINEAR_SHARE = 0.05


def is_plain_solid(problem: object) -> TypeGuard[Solid]:
    """A rule would miss whatever a subclass adds to the equation."""
    return isinstance(problem, Solid) and type(problem).restrict is Solid.restrict


def element_samples(
    field: ModalField,
    bodies: Sequence[Solid],
    states: Sequence[Floats],
    duration: float,
    count: int,
    seed: int,
) -> Samples:
    """At most `count` tetrahedra of the finest mesh, for the latent `states` of each body."""
    finest = max(bodies, key=lambda body: len(body.points))
    alike = (own for own in map(grips.grips_of, bodies) if len(own) == len(grips.grips_of(finest)))
    motions = np.concatenate([grips.course(*grips.drive(own), duration) for own in alike])
    ratios = [body.material.moduli[1] / body.material.moduli[0] for body in bodies]
    each_ratio = np.repeat(ratios, [len(own) for own in states])
    loaded = any(body.loads for body in bodies)
    plan = ElementRule(np.concatenate(states), each_ratio, motions, duration, count, seed, loaded)
    basis = BodyBasis(field, finest, plan)
    rule = _fitted(plan, field, finest, basis)
    _known.get(
        rule, (field, *_key(finest, rule)), lambda: ProjectedBody(field, finest, rule, basis)
    )
    centres = finest.points[finest.mesh.tets[rule.tets]].mean(axis=1)
    return Samples(centres, rule.shares, rule=rule)


def is_implicit(rule: ElementRule, body: Solid) -> bool:
    """Any load may come, so the step must be stable. But contact is resolved by small steps."""
    return rule.loaded and not body.obstacles


def _fitted(plan: ElementRule, field: ModalField, body: Solid, basis: BodyBasis) -> ElementRule:
    states = field.coefficients(plan.states) @ basis.back.T
    fit = ElementFit(basis, states, plan.ratios, _LINEAR_SHARE if is_implicit(plan, body) else 1)
    tets, shares = fit.rule(plan.count, np.random.default_rng(plan.seed))
    key = basis.holders, basis.shares, body.material.grading
    waves = _waves.get(body.mesh, key, lambda: _wave_moduli(basis))
    return replace(plan, body=digest(_key(body, plan)), tets=tets, shares=shares, waves=waves)


def _wave_moduli(basis: BodyBasis) -> tuple[float, float]:
    """The square of the highest frequency is nearly linear in mu and lam, by any law."""
    free, grading = (basis.holders < 0) & (basis.shares > 0), basis.material.grading
    inverse_masses = free / np.where(free, basis.shares * basis.mesh.volume, 1)
    mu, lam = (1, 1) if grading is None else grading.clip(0).T
    materials = Corotated(mu, 0), Corotated(mu, 4 * lam)
    low, high = (fastest_wave(basis.mesh, own, inverse_masses) ** 2 for own in materials)
    return low, (high - low) / 4


def _key(body: Solid, rule: ElementRule) -> tuple[object, ...]:
    """All that the projection depends on."""
    planes = [(grip.point, grip.normal) for grip in grips.grips_of(body)]
    spread = np.float32(body.density / body.mean_density), body.material.grading
    law, mesh = type(body.material).__name__, body.mesh
    return law, planes, is_implicit(rule, body), *spread, mesh.points, mesh.tets


class ProjectedBody:
    """What the problems of a sweep share: all but their moduli, loads, obstacles and dt."""

    def __init__(self, field: ModalField, body: Solid, rule: ElementRule, basis: BodyBasis) -> None:
        self._rule = replace(rule)  # a copy, or the memo would keep its own key alive
        self._basis, self.count = basis, basis.count
        self.of_q = field.mixed(basis.back)
        self._cubature = core.Cubature(
            basis.slopes(rule.tets), basis.amounts(rule.tets, rule.shares)
        )
        self._translations, self._origin = basis.translations(), body.points.min(axis=0)
        self._size = float(np.linalg.norm(body.mesh.extent))
        self._held_share = float(basis.shares[basis.held.rows].sum()) or 1
        self._from_traces = np.linalg.pinv(basis.traces[: basis.prescribed])
        self._states = states = field.coefficients(rule.states) @ basis.back.T
        self._stray = basis.stray(states)
        self._reaches = Memo[Floats]()
        self._nothing = core.Surface(np.zeros((0, 3, self.count + 1)), np.zeros(0), 0)

    @classmethod
    def of(cls, field: ModalField, body: Solid, rule: ElementRule) -> "ProjectedBody":
        """On a mesh that the rule was not made for, it is fitted anew."""

        def make() -> ProjectedBody:
            basis = BodyBasis(field, body, rule)
            own = (
                rule if rule.body == digest(_key(body, rule)) else _fitted(rule, field, body, basis)
            )
            return cls(field, body, own, basis)

        return _known.get(rule, (field, *_key(body, rule)), make)

    @cached_property
    def _touching(self) -> Touching:
        return Touching(self._basis, self._states, self._origin)

    @cached_property
    def _stiffness(self) -> Stiffness:
        like, prescribed = self._basis.material, self._basis.prescribed
        return Stiffness(self._cubature, like, self._states, prescribed, self._size)

    @cached_property
    def _rest(self) -> RestStiffness:
        return RestStiffness(self._basis, self._rule.tets, self._rule.shares, self._states)

    def _reach(self, own: Applied) -> Floats:
        key = own.load.centre, own.load.radius
        return self._reaches.get(self, key, partial(self._basis.reach, own))

    def equation(self, body: Solid, dt: float) -> tuple[core.Equation, int, float]:
        """Its substeps, and the root mean square by which the modes miss the grips' motion."""
        parts, spins = grips.drive(grips.grips_of(body))
        wanted = np.vstack([-self._basis.traces[-1], self._basis.held.coordinates(parts)])
        wave = math.hypot(frequency(self._rule.waves, body), body.handle_wave)
        full_step = body.dt / max(math.ceil(fewest_substeps(body.dt, body.damping, wave)), 1)
        mass = body.mean_density * body.mesh.volume
        schedule = Schedule(body.applied, [mass] * len(body.applied))
        reaches = np.reshape([self._reach(own) for own in body.applied], (-1, self.count + 1, 3))
        material = native_material(
            body.material, *np.divide(body.material.moduli, body.mean_density)
        )

        def drive(more: Floats | float = 0) -> core.ModalDrive:
            followed, gravity = wanted @ self._from_traces, body.gravity @ self._translations + more
            loads = schedule.native, reaches
            return core.ModalDrive(followed, spins, gravity, body.damping, full_step, *loads)

        if is_implicit(self._rule, body):
            roots = np.sqrt([own.stiffness / mass for own in body.applied])
            springs = (roots[:, None, None] * reaches[:, :-1])[roots > 0].swapaxes(1, 2)
            rest, missed = self._rest.matrices(body, dt, springs.reshape(-1, self.count))
            equation, substeps = (
                core.implicit_body(self._cubature, material, drive(missed), rest),
                1,
            )
        else:
            substeps, mobility = self._stiffness.substeps(body, dt, full_step)
            equation = core.projected_body(
                self._cubature, material, drive(), mobility, *self._contact(body), substeps
            )
        equation.callbacks = schedule
        return equation, substeps, self._grips_missed(wanted[1:], spins)

    def _contact(self, body: Solid) -> tuple[core.Surface, list[core.Obstacle], float]:
        obstacles = [obstacle.native(self._origin, self._size) for obstacle in body.obstacles]
        moving = any(np.any(obstacle.velocity) for obstacle in body.obstacles)
        surface = self._touching.surface(obstacles, moving) if obstacles else self._nothing
        return surface, obstacles, _SPRING * frequency(self._rule.waves, body)

    def _grips_missed(self, parts: Floats, spins: list[float]) -> float:
        course = grips.course(parts, spins, self._rule.duration)
        missed = course - course @ self._from_traces @ self._basis.traces[: self._basis.prescribed]
        square = np.square(missed).sum() / len(missed) / self._held_share
        return math.hypot(self._stray, math.sqrt(square))


_known = Memo[ProjectedBody]()
_waves = Memo[tuple[float, float]]()
