"""Elastodynamics on tetrahedra."""

import inspect
import math
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, Floats, Indices, checks
from ..forms import VISCOUS_MARGIN, Form, Tetrahedra, Traits, elastic_operators
from ..geometry import TetMesh
from ..mechanics import (
    Applied,
    Force,
    Grip,
    Handle,
    Material,
    Obstacle,
    cauchy_stress,
    checked_loads,
    elastic_forces,
    fastest_wave,
    moved,
    require_one_each,
)
from ..steppers import Stepper
from .body import Body

# lam over mu at a Poisson's ratio of 0.476.
_LOCKING = 20


class Solid(Body):
    """An elastic body, density · dv/dt = div P + density · (gravity - damping · v) + loads.

    The field is the displacement. The body starts undeformed, with a `velocity`, and a `spin` about
    its centre of mass. `damping` slows all motion, as air does. `stiffness_damping`, in seconds,
    slows only deformation: it gives a mode the damping ratio stiffness_damping · frequency / 2.

    The material and the density may differ
    from one tetrahedron to the next. Where dt is above the mesh's stability limit, the full-order
    solver takes the fewest stable `substeps`. Where grips overlap, the later one holds.

    The default `integrator` is symplectic Euler in one native kernel. Any other that a `System`
    takes, such as "newmark", advances the body as sparse matrices and a nonlinear remainder.
    """

    traits = Traits(gradients=("numerical", "analytic"))
    _elastic: Tetrahedra

    def __init__(
        self,
        mesh: TetMesh,
        material: Material,
        density: ArrayLike = 1000,
        dt: float = 1 / 360,
        damping: float = 0,
        gravity: ArrayLike = (0, 0, 0),
        boundaries: Iterable[Grip | Obstacle] = (),
        loads: Iterable[Force | Handle] = (),
        integrator: str | Stepper = "euler",
        *,
        velocity: ArrayLike = (0, 0, 0),
        spin: ArrayLike = (0, 0, 0),
        stiffness_damping: float = 0,
    ) -> None:
        self.mesh = checks.instance("mesh", mesh, TetMesh)
        super().__init__(mesh, material, density, dt, damping, gravity, boundaries, integrator)
        require_one_each(mesh, mu=material.mu, lam=material.lam, density=self.density)
        surroundings = self.gravity, self._grips, tuple(self.obstacles)
        self.velocity = tuple(checks.floats("velocity", velocity, (3,)).tolist())
        self.spin = tuple(checks.floats("spin", spin, (3,)).tolist())
        self.stiffness_damping = checks.number("stiffness_damping", stiffness_damping, least=0)
        motion = self.velocity, self.spin, self.stiffness_damping
        self._elastic = Tetrahedra(
            mesh, material, *surroundings, self.density, self.masses, (), *motion
        )
        if any(grip.pose for grip in self._grips):
            self.initial = checks.frozen(moved(self._elastic.first_pose, mesh.points) - mesh.points)
        vars(self).update(self._under(loads))
        if self.integrator != "euler":
            self._plain_form  # noqa: B018  which refuses what that scheme cannot do
        if (ratio := np.max(material.lam / material.mu)) > _LOCKING:
            warnings.warn(
                f"lam is {ratio:.3g} times mu, so the material is nearly "
                "incompressible. Linear tetrahedra lock then, and the body is far too stiff. "
                f"Keep lam below {_LOCKING} mu.",
                stacklevel=2,
            )
        if mesh.part_count > 1:
            warnings.warn(
                f"the mesh has {mesh.part_count} separate bodies. They pass through each other, "
                "since only obstacles are tested for contact.",
                stacklevel=2,
            )

    def _under(self, loads: Iterable[Force | Handle]) -> dict[str, Any]:
        """The attributes that depend on the loads."""
        listed = checked_loads(loads)
        known = {(each.load.centre, each.load.radius): each for each in self.applied}
        applied = tuple(
            known[region]._replace(load=load)
            if (region := (load.centre, load.radius)) in known
            else Applied.to(self.mesh, self.masses, load)
            for load in listed
        )
        traits = self.traits._replace(centred=not listed)
        term = self._elastic.changed(applied=applied)
        return {"loads": listed, "applied": applied, "traits": traits, "_elastic": term}

    loads: tuple[Force | Handle, ...] = ()
    applied: tuple[Applied, ...] = ()

    def with_loads(self, loads: Iterable[Force | Handle]) -> Self:
        """The same body under other loads. It shares all that does not depend on them."""
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        for stale in ("substeps", "_plain_form"):
            vars(other).pop(stale, None)
        vars(other).update(self._under(loads))
        return other

    def _changed(self, **arguments: Any) -> "Solid":
        names = inspect.signature(Solid).parameters
        with warnings.catch_warnings(action="ignore"):  # this body has given them
            return Solid(**{name: getattr(self, name) for name in names} | arguments)

    @cached_property
    def masses(self) -> Floats:
        """(N,): a quarter of the mass of each tetrahedron around a vertex."""
        return checks.frozen(self.mesh.lumped(self.density))

    @property
    def free(self) -> Indices:
        """The vertices that forces move: those that have a mass, and that no grip holds."""
        return self._elastic.free

    @property
    def mean_density(self) -> float:
        return self._elastic.mean_density

    def _build_form(self) -> Form:
        form = super()._build_form()
        if self.stiffness_damping:
            form = replace(
                form, scalars={**form.scalars, "stiffness_damping": self.stiffness_damping}
            )
        if self.integrator == "euler":
            return form
        operators = elastic_operators(self._elastic, form.parameters)
        return replace(form, term=operators, inertia=False, source=self._elastic)

    def _geometry(self) -> dict[str, object]:
        start = {"velocity": self.velocity, "spin": self.spin}
        mesh, is_viscous = (self.points, self.mesh.tets), bool(self.stiffness_damping)
        return {"mesh": mesh, "loads": self.loads, **start, "stiffness_damping": is_viscous}

    def stress(self, u: ArrayLike) -> Floats:
        """(tets, 3, 3): the Cauchy stress in Pa, at the displacement `u` (N, 3)."""
        return cauchy_stress(self.mesh, self.material, checks.floats("u", u, self.points.shape))

    def reactions(self, u: ArrayLike, time: float = 0) -> Floats:
        """(grips, 3): the force in newtons that the body puts on each grip, displaced by `u`.

        At rest they add up to the loads and the weight. The `time` is that of loads which vary and
        reach into a grip.
        """
        displacement, time = checks.floats("u", u, self.points.shape), checks.number("time", time)
        forces = elastic_forces(self.mesh, self.points + displacement, self.material)
        forces = forces + self.external_forces(displacement, time)
        holders = self._elastic.holders
        on_each = [forces[holders == grip].sum(axis=0) for grip in range(len(self._grips))]
        return np.reshape(on_each, (-1, 3))

    def external_forces(self, displacement: Floats, time: float) -> Floats:
        """(N, 3): the weight and the loads."""
        return self._elastic.external_forces(displacement, time)

    @property
    def _refinement_advice(self) -> str:
        slivers = (
            f"remove slivers (the smallest tetrahedron is number {self.mesh.volumes.argmin()})"
        )
        handles = ", soften the handles" * any(each.stiffness for each in self.applied)
        return slivers + handles + ", lower stiffness_damping" * bool(self.stiffness_damping)

    @cached_property
    def _elastic_wave(self) -> float:
        moving = self._elastic.inverse_masses * (self._elastic.holders < 0)
        return fastest_wave(self.mesh, self.material, moving)

    @property
    def handle_wave(self) -> float:
        """The highest angular frequency that the handles' springs alone could have."""
        return math.sqrt(self._elastic.springs)

    def _fastest_wave(self) -> float:
        return math.hypot(self._elastic_wave, self.handle_wave)

    def _strongest_damping(self) -> float:
        return self.damping + VISCOUS_MARGIN * self.stiffness_damping * self._elastic_wave**2

    def _blow_up_limit(self, duration: float) -> float:
        rest, times = np.zeros(self.points.shape), np.linspace(0, duration - self.dt, 65)
        peaks = [max(np.linalg.norm(load.force(t, rest)) for t in times) for load in self.applied]
        # No region goes further than it would if it were cut loose.
        ways = (
            peak / load.stiffness if load.stiffness else peak / load.mass * duration**2
            for load, peak in zip(self.applied, peaks, strict=True)
        )
        posed = [motion for motion in self._elastic.motions if motion.grip.pose]
        carried = [moved(m.at(t), m.pivot) - m.pivot for m in posed for t in times[::4]]
        way = np.abs([*carried, np.multiply(duration, self.velocity)]).max()
        return super()._blow_up_limit(duration) + 10 * float(sum(ways) + 10 * way)

    def stencil_sizes(self, rows: Indices) -> Floats:
        by_euler = 3 + self.mesh.valences(rows) / 2
        return np.where(self._elastic.holders[rows] < 0, by_euler, 1)
