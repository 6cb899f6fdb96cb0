"""A solid's equation on the modes of a decoder. Once made, it needs no pass over the mesh."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeGuard

import numpy as np

from ..base import Floats, Indices, core
from ..data import ElementRule, Samples
from ..decoders import ModalField
from ..geometry import TetMesh
from ..problems import Corotated, Solid, fastest_wave, fewest_substeps, native_material
from . import grips
from .body_basis import BodyBasis
from .body_steps import Stiffness, frequency
from .elements import ElementFit
from .memo import Memo, digest
from .touching import Touching

# A contact's spring, over the mesh's highest frequency. Softer ones let points sink in, and
# stiffer ones lock the modes.
_SPRING = 5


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
    ratios = [body.material.lam / body.material.mu for body in bodies]
    each_ratio = np.repeat(ratios, [len(own) for own in states])
    plan = ElementRule(np.concatenate(states), each_ratio, motions, duration, count, seed)
    basis = BodyBasis(field, finest, motions)
    rule = _fitted(plan, field, finest, basis)
    _known.get(rule, (field, *_key(finest)), lambda: ProjectedBody(field, finest, rule, basis))
    centres = finest.points[finest.mesh.tets[rule.tets]].mean(axis=1)
    return Samples(centres, rule.shares, rule=rule)


def _fitted(plan: ElementRule, field: ModalField, body: Solid, basis: BodyBasis) -> ElementRule:
    materials = [type(body.material)(1, ratio) for ratio in plan.ratios]
    fit = ElementFit(basis, field.coefficients(plan.states) @ basis.back.T, materials)
    tets, shares = fit.rule(plan.count, np.random.default_rng(plan.seed))
    waves = _waves.get(body.mesh, (basis.holders,), lambda: _wave_moduli(body.mesh, basis.holders))
    return replace(plan, body=_digest(body), tets=tets, shares=shares, waves=waves)


def _wave_moduli(mesh: TetMesh, holders: Indices) -> tuple[float, float]:
    """The square of the highest frequency is nearly linear in mu and lam, by any law."""
    free = (holders < 0) & (mesh.vertex_volumes > 0)
    inverse_masses = free / np.where(free, mesh.vertex_volumes, 1)
    low, high = (fastest_wave(mesh, Corotated(1, lam), inverse_masses) ** 2 for lam in (0, 4))
    return low, (high - low) / 4


def _key(body: Solid) -> tuple[object, ...]:
    """All that the projection depends on."""
    planes = [(grip.point, grip.normal) for grip in grips.grips_of(body)]
    return type(body.material).__name__, planes, body.mesh.points, body.mesh.tets


def _digest(body: Solid) -> str:
    return digest(_key(body))


class ProjectedBody:
    """What the problems of a sweep share: all but their material, loads, obstacles and dt."""

    def __init__(self, field: ModalField, body: Solid, rule: ElementRule, basis: BodyBasis) -> None:
        self._rule = replace(rule)  # a copy, or the memo would keep its own key alive
        self._basis, self.count = basis, basis.count
        self.of_q = field.mixed(basis.back)
        self._cubature = core.Cubature(basis.slopes(rule.tets), rule.shares)
        self._translations, self._origin = basis.translations(), body.points.min(axis=0)
        self._size = float(np.linalg.norm(body.mesh.extent))
        self._held_share = float(basis.shares[basis.held.rows].sum()) or 1
        self._from_traces = np.linalg.pinv(basis.traces[: basis.prescribed])
        self._states = states = field.coefficients(rule.states) @ basis.back.T
        self._stray = basis.stray(states)
        self._stiffness = Stiffness(
            self._cubature, body.material, states, basis.prescribed, self._size
        )
        self._nothing = core.Surface(np.zeros((0, 3, self.count + 1)), np.zeros(0), 0)

    @classmethod
    def of(cls, field: ModalField, body: Solid, rule: ElementRule) -> "ProjectedBody":
        """On a mesh that the rule was not made for, it is fitted anew."""

        def make() -> ProjectedBody:
            basis = BodyBasis(field, body, rule.motions)
            own = rule if rule.body == _digest(body) else _fitted(rule, field, body, basis)
            return cls(field, body, own, basis)

        return _known.get(rule, (field, *_key(body)), make)

    @cached_property
    def _touching(self) -> Touching:
        return Touching(self._basis, self._states, self._origin)

    def equation(self, body: Solid, dt: float) -> tuple[core.Equation, int, float]:
        """Its substeps, and the root mean square by which the modes miss the grips' motion."""
        basis, wave = self._basis, frequency(self._rule.waves, body)
        parts, spins = grips.drive(grips.grips_of(body))
        wanted = np.vstack([-basis.traces[-1], basis.held.coordinates(parts)])
        full_step = body.dt / max(math.ceil(fewest_substeps(body.dt, body.damping, wave)), 1)
        gravity = body.gravity @ self._translations
        substeps, mobility = self._stiffness.substeps(body, dt, full_step)
        followed = wanted @ self._from_traces
        drive = core.ModalDrive(followed, spins, gravity, body.damping, full_step, mobility)
        mu, lam = body.material.mu / body.density, body.material.lam / body.density
        obstacles = [obstacle.native(self._origin, self._size) for obstacle in body.obstacles]
        moving = any(np.any(obstacle.velocity) for obstacle in body.obstacles)
        equation = core.projected_body(
            self._cubature,
            native_material(body.material, mu, lam),
            drive,
            self._touching.surface(obstacles, moving) if obstacles else self._nothing,
            obstacles,
            _SPRING * wave,
            substeps,
        )
        course = grips.course(wanted[1:], spins, self._rule.duration)
        missed = course - course @ self._from_traces @ basis.traces[: basis.prescribed]
        square = np.square(missed).sum() / len(missed) / self._held_share
        return equation, substeps, math.hypot(self._stray, math.sqrt(square))


_known = Memo[ProjectedBody]()
_waves = Memo[tuple[float, float]]()
