"""Elastodynamics on tetrahedra."""

import math
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Self

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, checks, core
from ..data import Traits
from ..geometry import TetMesh
from .body import Body
from .boundaries import Grip, Obstacle
from .loads import Applied, Force, Handle, Schedule, checked_loads
from .materials import Material, elastic_forces, require_one_each
from .restricted import Kernel, Restricted, number_after
from .statics import cauchy_stress
from .waves import fastest_wave

# lam over mu at a Poisson's ratio of 0.476.
_LOCKING = 20


class Solid(Body):
    """An elastic body, density · dv/dt = div P + density · (gravity - damping · v) + loads.

    The field is the displacement, which starts from rest. The material and the density may differ
    from one tetrahedron to the next. Where dt is above the mesh's stability limit, the full-order
    solver takes the fewest stable `substeps`. Where grips overlap, the later one holds.
    """

    traits = Traits(gradients=("numerical", "analytic"))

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
    ) -> None:
        self.mesh = checks.instance("mesh", mesh, TetMesh)
        super().__init__(mesh, material, density, dt, damping, gravity, boundaries)
        require_one_each(mesh, mu=material.mu, lam=material.lam, density=self.density)
        self._take(loads)
        if (ratio := np.max(material.lam / material.mu)) > _LOCKING:
            warnings.warn(
                f"lam is {ratio:.3g} times mu, so the material is nearly "
                "incompressible. Linear tetrahedra lock then, and the body is far too stiff. "
                f"Keep lam below {_LOCKING} mu.",
                stacklevel=2,
            )

    def _take(self, loads: Iterable[Force | Handle]) -> None:
        listed = checked_loads(loads)
        applied = tuple(Applied.to(self.mesh, self.masses, load) for load in listed)
        traits = self.traits._replace(centred=not listed)
        vars(self).update(loads=listed, applied=applied, traits=traits)

    loads: tuple[Force | Handle, ...] = ()
    applied: tuple[Applied, ...] = ()

    def with_loads(self, loads: Iterable[Force | Handle]) -> Self:
        """The same body under other loads. It shares all that does not depend on them."""
        other = object.__new__(type(self))
        vars(other).update({name: own for name, own in vars(self).items() if name != "substeps"})
        Solid._take(other, loads)
        return other

    @cached_property
    def masses(self) -> Floats:
        """(N,): a quarter of the mass of each tetrahedron around a vertex."""
        return checks.frozen(self.mesh.lumped(self.density))

    @cached_property
    def free(self) -> Indices:
        """The vertices that forces move: those that have a mass, and that no grip holds."""
        return np.flatnonzero((self._holders < 0) & (self.masses > 0))

    @cached_property
    def mean_density(self) -> float:
        uniform = np.ndim(self.density) == 0
        return float(self.density if uniform else self.masses.sum() / self.mesh.volume)

    @cached_property
    def _inverse_masses(self) -> Floats:
        masses = self.masses
        return np.asarray(np.divide(1, masses, out=np.zeros_like(masses), where=masses > 0))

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
        on_each = [forces[self._holders == grip].sum(axis=0) for grip in range(len(self._grips))]
        return np.reshape(on_each, (-1, 3))

    def external_forces(self, displacement: Floats, time: float) -> Floats:
        """(N, 3): the weight and the loads."""
        forces = np.outer(self.masses, self.gravity)
        for each in self.applied:
            forces[each.vertices] += np.outer(each.shares, each.force(time, displacement))
        return forces

    @property
    def _refinement_advice(self) -> str:
        slivers = (
            f"remove slivers (the smallest tetrahedron is number {self.mesh.volumes.argmin()})"
        )
        return slivers + ", soften the handles" * any(each.stiffness for each in self.applied)

    @cached_property
    def _elastic_wave(self) -> float:
        return fastest_wave(self.mesh, self.material, self._inverse_masses * (self._holders < 0))

    @property
    def handle_wave(self) -> float:
        """The highest angular frequency that the handles' springs alone could have."""
        return math.sqrt(sum(each.stiffness / each.mass for each in self.applied))

    def _fastest_wave(self) -> float:
        return math.hypot(self._elastic_wave, self.handle_wave)

    def _blow_up_limit(self, duration: float) -> float:
        rest, times = np.zeros(self.points.shape), np.linspace(0, duration - self.dt, 65)
        peaks = [max(np.linalg.norm(own.force(t, rest)) for t in times) for own in self.applied]
        # No region goes further than it would if it were cut loose.
        ways = (
            peak / own.stiffness if own.stiffness else peak / own.mass * duration**2
            for own, peak in zip(self.applied, peaks, strict=True)
        )
        return super()._blow_up_limit(duration) + 10 * float(sum(ways))

    def stencil_sizes(self, rows: Indices) -> Floats:
        by_euler = 3 + self.mesh.valences(rows) / 2
        return np.where(self._holders[rows] < 0, by_euler, 1)

    def restrict(self, where: ArrayLike) -> Restricted:
        rows, places = self._rows_and_places(where)
        if rows is None:
            if self.loads or not self.is_uniform:
                raise InputError(
                    "loads, and a material or density for each tetrahedron, are known only on the "
                    "mesh. Use gradients='numerical'."
                )
            return self._weak_form(places).reading(places)
        holders, grading = self._holders[rows], self.material.grading
        # A held vertex needs no force, at full order as little as in a reduced run.
        around = self.mesh.tets_around(rows[holders < 0])
        pulled = [each.vertices for each in self.applied if each.stiffness]
        read = np.concatenate([self.mesh.tets[around].ravel(), *pulled])
        used, numbers = number_after(rows, read, len(self.points))
        points, tets = self.points[used], numbers[: 4 * len(around)].reshape(-1, 4)
        elements = core.Elements(points, tets, None if grading is None else grading[around])
        schedule = Schedule(self.applied, (each.mass for each in self.applied))
        regions = [_region_among(used, each) for each in self.applied]
        equation = core.solid(
            self._native(points, holders),
            elements,
            self._inverse_masses[rows],
            schedule.native,
            regions,
        )
        equation.callbacks = schedule
        return Kernel(equation, self.dt).reading(used)


def _region_among(used: Indices, applied: Applied) -> tuple[Indices, Floats]:
    _, places, own = np.intersect1d(used, applied.vertices, True, return_indices=True)
    return places, applied.shares[own]
