"""What pushes and pulls a solid."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..base import ArrayLike, Floats, Indices, InputError, InputTypeError, checks
from ..geometry import Domain

Vector = ArrayLike | Callable[[float], ArrayLike]


@dataclass(frozen=True)
class Load:
    """A load on the vertices that lie within `radius` of `centre`, at rest."""

    centre: ArrayLike
    radius: float

    def __post_init__(self) -> None:
        self._keep("centre")
        radius = checks.number(self._named("radius"), self.radius, above=0)
        object.__setattr__(self, "radius", radius)

    def _named(self, name: str) -> str:
        return f"a {type(self).__name__}'s {name}"

    def _keep(self, name: str, may_vary: bool = False) -> None:
        if not (may_vary and callable(getattr(self, name))):
            vector = checks.floats(self._named(name), getattr(self, name), (3,))
            object.__setattr__(self, name, tuple(vector.tolist()))


@dataclass(frozen=True)
class Force(Load):
    """`force` newtons in all, shared by mass among the vertices of a region.

    The region lies within `radius` of `centre`, at rest. The force is three numbers, or a
    function of the time that gives them.
    """

    force: Vector

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep("force", may_vary=True)


@dataclass(frozen=True)
class Handle(Load):
    """A spring of `stiffness` N/m, from the centre of mass of a region to the point `target`.

    The region is the vertices within `radius` of `centre` at rest, and they share the spring's
    force by mass. The target is three numbers, or a function of the time that gives them.
    """

    target: Vector
    stiffness: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._keep("target", may_vary=True)
        stiffness = checks.number(self._named("stiffness"), self.stiffness, above=0)
        object.__setattr__(self, "stiffness", stiffness)


def checked_loads(loads: Iterable[Force | Handle]) -> tuple[Force | Handle, ...]:
    if type(loads) is not list and not isinstance(loads, Iterable):
        raise InputTypeError("loads must be a list, such as [poke].")
    listed = tuple(loads)
    for load in listed:
        if not isinstance(load, (Force, Handle)):
            raise InputTypeError(
                f"each load must be a Force or a Handle, but one is a {type(load).__name__}."
            )
    return listed


class Applied(NamedTuple):
    """A load on a body: its `vertices`, their `shares` of its `mass`, and their `centre`."""

    load: Force | Handle
    vertices: Indices
    shares: Floats
    mass: float
    centre: Floats

    @classmethod
    def to(cls, domain: Domain, masses: Floats, load: Force | Handle) -> "Applied":
        vertices = domain.within(centre := np.asarray(load.centre), load.radius)
        vertices = vertices[masses[vertices] > 0]
        if not len(vertices):
            gap = np.linalg.norm(domain.points[masses > 0] - centre, axis=1).min()
            raise InputError(
                f"a {type(load).__name__} at {load.centre} acts on nothing: its radius is "
                f"{load.radius:g}, but the nearest vertex is {gap:.3g} away."
            )
        mass = float(masses[vertices].sum())
        shares = masses[vertices] / mass
        return cls(load, vertices, shares, mass, shares @ domain.points[vertices])

    @property
    def stiffness(self) -> float:
        return self.load.stiffness if isinstance(self.load, Handle) else 0.0

    @property
    def varies(self) -> bool:
        return callable(value_of(self.load))

    def force(self, time: float, displacement: Floats) -> Floats:
        """(3,) in all, on a body with this displacement (N, 3)."""
        given = value_of(self.load)
        value = _checked(self.load, time, given(time) if callable(given) else given)
        if not self.stiffness:
            return value
        moved = self.shares @ displacement[self.vertices]
        return np.asarray(self.stiffness * (value - self.centre - moved))


def value_of(load: Force | Handle) -> Vector:
    """A force's vector, or a handle's target."""
    return load.force if isinstance(load, Force) else load.target


def _checked(load: Force | Handle, time: float, value: object) -> Floats:
    name = "a Force's force" if isinstance(load, Force) else "a Handle's target"
    return checks.floats(f"{name} at t = {time:g}", checks.signal(name, time, value), (3,))


class _Schedule:
    """Gives the native solvers the values of those loads that are `varying` with the time."""

    def __init__(self, applied: Sequence[Applied]) -> None:
        self._loads = [each.load for each in applied]
        self.varying = [number for number, each in enumerate(applied) if each.varies]
        self._functions: list[Any] = [value_of(self._loads[number]) for number in self.varying]

    def __call__(self, time: float) -> list[Any]:
        return [function(time) for function in self._functions]

    def checked(self, number: int, time: float, value: object) -> Floats:
        return _checked(self._loads[number], time, value)


def load_entries(applied: Sequence[Applied], volumes: Sequence[float]) -> dict[str, Any]:
    """The loads in a body's table. Each force is divided by its volume times the density."""
    if not applied:
        return {}
    rows = [
        (
            *np.asarray((0, 0, 0) if each.varies else value_of(each.load)),
            *each.centre,
            each.stiffness,
        )
        for each in applied
    ]
    schedule = _Schedule(applied) if any(each.varies for each in applied) else None
    return {"loads": rows, "load_masses*density": volumes, "schedule": schedule}
