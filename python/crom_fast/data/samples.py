"""The points at which a reduced run applies the PDE."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ..base import ArrayLike, Floats, Indices, checks
from .rules import ElementRule, Rule


class Defect(NamedTuple):
    """The relative error that a run's residuals would build up: all of it, and its smooth part."""

    size: float
    smooth: float


class Check(NamedTuple):
    """A reduced run whose true error is known."""

    dt: float
    error: float
    defect: Defect


@dataclass(frozen=True)
class Calibration:
    """What the training runs did with some samples, and the error indicator's limits from that."""

    projection: str
    gradients: str
    dts: tuple[float, ...]
    """The problems' own step and, if one stayed accurate, a longer one."""
    error: float
    """Their mean final error."""
    residuals: tuple[float, ...]
    """For each of `dts`, the limit on the share of a step's update that the projection misses."""
    rate_floor: float
    """An update smaller than this counts as this large, so that a field at rest is not noise."""
    distance: float
    """The limit on the distance from the training latents."""
    checks: tuple[Check, ...] = ()


class TermBasis(NamedTuple):
    """The `modes` (N d, k) of a system's term on its `points`, to be fitted at the `rows`."""

    points: Floats
    rows: Indices
    modes: Floats
    sizes: Floats
    """Of each component."""


class Origin(Protocol):
    """The equations of the training runs, from which a model's reduced form can be made."""

    @property
    def ranges(self) -> dict[str, tuple[float, float]]: ...

    def standalone(self, model: Any) -> Any:
        """The model's `Standalone`, or else the reason why it needs a problem."""


class Samples:
    """Sample `points` (S, m) with their `weights` (S,) in the projection, equal by default.

    They are coordinates, not indices, so they serve any grid or mesh of the same domain. A `System`
    with no term may need none. With a `rule`, they only show where that samples the equation.
    """

    term_basis: TermBasis | None = None
    rule: Rule | None = None
    origin: Origin | None = None

    def __init__(
        self,
        points: ArrayLike,
        weights: ArrayLike | None = None,
        calibration: Calibration | None = None,
        term_basis: TermBasis | None = None,
        rule: Rule | None = None,
    ) -> None:
        self.calibration, self.term_basis, self.rule = calibration, term_basis, rule
        self.points = checks.frozen(checks.coordinates("the samples' points", points))
        given = weights if len(self.points) else None
        self.weights = checks.frozen(checks.point_weights("the samples' weights", given, len(self)))

    @property
    def longest_dt(self) -> float | None:
        """The longest step that stayed accurate on the training runs, if those could be run."""
        return self.calibration.dts[-1] if self.calibration else None

    @property
    def for_loads(self) -> bool:
        """Whether they were chosen on runs of a solid under loads."""
        return isinstance(self.rule, ElementRule) and self.rule.loaded

    @property
    def key(self) -> tuple[object, ...]:
        """All that a reduced form takes from them. Any of it may be assigned anew."""
        return self, self.points, self.weights, self.term_basis, self.rule

    def calibrated(self, calibration: Calibration) -> Self:
        samples = type(self)(self.points, self.weights, calibration, self.term_basis, self.rule)
        samples.origin = self.origin
        return samples

    def __getstate__(self) -> dict[str, Any]:
        """Without the origin, which holds a whole mesh. A model pickles what it made of that."""
        return {name: value for name, value in vars(self).items() if name != "origin"}

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its part of a model file."""
        description: dict[str, Any] = {}
        arrays = {"samples": {"points": self.points, "weights": self.weights}}
        if self.calibration is not None:
            description["calibration"] = limits = asdict(self.calibration)
            if known := limits.pop("checks"):
                description["checks"] = known
        if self.term_basis is not None:
            description["term_basis"], arrays["term_basis"] = True, self.term_basis._asdict()
        if self.rule is not None:
            description["rule"], arrays["rule"] = self.rule.stored()
        return description, arrays

    @classmethod
    def restored(cls, description: Mapping[str, Any], arrays: Mapping[str, Any]) -> Self:
        calibration = basis = None
        if limits := description.get("calibration"):
            lists = {
                name: tuple(value) for name, value in limits.items() if isinstance(value, list)
            }
            rows = description.get("checks", ())
            lists["checks"] = tuple(Check(dt, error, Defect(*defect)) for dt, error, defect in rows)
            calibration = Calibration(**limits | lists)
        if "term_basis" in arrays:
            points, rows, modes, sizes = basis = TermBasis(**arrays["term_basis"])
            checks.indices("the term's rows", rows, ("S",), len(points))
            checks.floats("the term's modes", modes, (len(points) * len(sizes), "k"), np.float32)
        rule = Rule.restored(description["rule"], arrays["rule"]) if "rule" in arrays else None
        return cls(**arrays["samples"], calibration=calibration, term_basis=basis, rule=rule)

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"Samples({len(self)} points)"
