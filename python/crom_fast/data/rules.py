"""How an equation on a decoder's modes is sampled."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from ..base import Floats, Indices, Table, checks
from ..decoders import RadialNetwork
from ..forms import Form
from .ranges import outside_ranges


@dataclass(frozen=True, eq=False)
class Rule(ABC):
    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        arrays = Table({n: v for n, v in values.items() if isinstance(v, np.ndarray | Table)})
        kind = next(name for name, rule in RULES.items() if rule is type(self))
        numbers = {name: value for name, value in values.items() if name not in arrays}
        return numbers | {"kind": kind}, arrays.flat()

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> "Rule":
        values = dict(description)
        kind = RULES[checks.choice("its rule", values.pop("kind"), RULES)]
        return kind(**values, **Table.nested(arrays)).checked()

    def parameters(self, form: Form, dt: float) -> Mapping[str, float] | None:
        """The parameters of the reduced form, or None if the rule does not hold for this form."""
        return form.parameters

    @abstractmethod
    def checked(self) -> Self: ...


@dataclass(frozen=True, eq=False)
class ElementRule(Rule):
    """Weighted tetrahedra that stand for a solid's whole mesh, and how to find them on another."""

    states: Floats
    """(S, r): latents along the training runs."""
    ratios: Floats
    """(S,): lam / mu in each state."""
    motions: Floats
    """(K, grips, 3, 4): affine displacements that the grips went through."""
    duration: float
    count: int
    seed: int
    loaded: bool = False
    """Whether the runs had loads."""
    body: str = ""
    """A digest of the mesh, the grips and the materials that the rest is for."""
    tets: Indices = field(default_factory=lambda: np.zeros(0, int))
    shares: Floats = field(default_factory=lambda: np.zeros(0))
    waves: tuple[float, float] = (0, 0)
    """With these a and b, the mesh's highest frequency is about √((a mu + b lam) / density)."""
    substeps: int = 1
    """Of an implicit step."""

    def checked(self) -> Self:
        checks.integer("a rule's substeps", self.substeps, 1, 1000)
        checks.floats("a rule's states", self.states, ("S", "r"))
        checks.floats("a rule's ratios", self.ratios, (len(self.states),))
        checks.floats("a rule's motions", self.motions, ("K", "grips", 3, 4))
        checks.floats("a rule's shares", self.shares, (len(self.tets),))
        checks.floats("a rule's waves", self.waves, (2,))
        return self


@dataclass(frozen=True, eq=False)
class FaceRule(Rule):
    """A flow's rate of q, as an affine map of q and of what is advected to some faces."""

    faces: Indices
    by_tracer: Floats
    """(r, faces)"""
    by_state: Floats
    """(powers, r, r + 1): a polynomial in the viscosity, which is -1 and 1 at the `limits`."""
    limits: tuple[float, float]
    digest: str
    """Of the decoder, the grid, the obstacles and the dt that it is for."""

    def parameters(self, form: Form, dt: float) -> Mapping[str, float] | None:
        viscosity = form.scalars.get("viscosity", self.limits[0])
        return form.parameters if self.limits[0] <= viscosity <= self.limits[1] else None

    def checked(self) -> Self:
        r = len(checks.floats("a rule's map", self.by_tracer, ("r", len(self.faces))))
        checks.indices("a rule's faces", self.faces, ("S",), 2**31)
        checks.floats("a rule's polynomial", self.by_state, (3, r, r + 1))
        checks.floats("a rule's viscosities", self.limits, (2,))
        return self


@dataclass(frozen=True, eq=False)
class LearnedRule(Rule):
    """A rate that was learned for one family of problems. Those differ in their scalars, and in a
    few codes: the coordinates of the initial state on the leading axes of the runs' own."""

    table: Table
    digest: str
    """Of the forms' setting."""
    ranges: Mapping[str, tuple[float, float]]
    """Of every scalar, of dt, and of the codes."""
    names: Sequence[str]
    """Those that vary, with the `codes` last."""
    codes: int
    largest_miss: float
    probes: Indices
    """Where an initial state is read."""
    starts: Floats
    """(probes d, k + 1): the orthonormal axes, and then the mean."""
    scales: Floats
    centres: Floats
    weights: Floats
    """Of the network from the values that vary to the k coordinates."""

    @property
    def _network(self) -> RadialNetwork:
        return RadialNetwork(self.scales, self.centres, self.weights)

    def parameters(self, form: Form, dt: float) -> Mapping[str, float] | None:
        if self.probes.max() >= len(form.points) or dt != form.dt:
            return None
        offsets = form.initial[self.probes].ravel() - self.starts[:, -1]
        coordinates = offsets @ self.starts[:, :-1]
        values = form.parameters | dict(
            zip(self.names[len(self.names) - self.codes :], coordinates.tolist(), strict=False)
        )
        if values.keys() != self.ranges.keys() or outside_ranges(self.ranges, values):
            return None
        usual = self._network(np.array([[values[name] for name in self.names]]))[0]
        squares = offsets @ offsets - 2 * coordinates @ usual + usual @ usual
        return values if squares <= len(offsets) * self.largest_miss**2 else None

    def checked(self) -> Self:
        checks.indices("a rule's probes", self.probes, ("S",), 2**31)
        starts = checks.floats("a rule's starts", self.starts, ("values", "k"))
        self._network.checked(len(self.names), starts.shape[1] - 1)
        return self


@dataclass(frozen=True, eq=False)
class FloatingRule(Rule):
    """The bases of one body in a floating frame: "free", and "held" if it has grips.

    Each has its "modes" and a coarser "twin": their coefficients in the decoder, their stiffness at
    rest, and the tetrahedra of their cubature.
    """

    bases: Table
    shares: Floats
    """(N,): the vertices' of the mass."""
    volume: float
    body: str
    """A digest of the mesh, the law and the gradings."""
    grips: str
    """A digest of which grip holds each vertex."""

    def checked(self) -> Self:
        checks.instance("a rule's bases", self.bases, Table)
        checks.point_weights("a rule's shares", self.shares, len(self.shares))
        checks.number("a rule's volume", self.volume, above=0)
        return self


RULES: dict[str, type[Rule]] = {
    "floating": FloatingRule,
    "elements": ElementRule,
    "faces": FaceRule,
    "learned": LearnedRule,
}
