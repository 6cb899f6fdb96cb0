"""The points at which a reduced run applies the PDE."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from ..base import ArrayLike, Floats, Indices, checks, unknowns_of
from .rules import ElementRule, Rule

# Of the largest singular value. DEIM's fit ignores what is fainter than its 32-bit modes.
_DEIM_CUTOFF = 1e-6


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
    """The training runs' errors with some samples, and the error indicator's limits from those."""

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

    def fit(self) -> Floats:
        """DEIM's matrix (k, S d), from the term at the rows to the modes' coefficients."""
        sizes = np.tile(self.sizes, len(self.rows))
        modes = self.modes[unknowns_of(self.rows, len(self.sizes))].astype(float)
        return np.asarray(np.linalg.pinv(modes / sizes[:, None], _DEIM_CUTOFF) / sizes)


class ErrorBasis(NamedTuple):
    """The error estimate's view of the training mesh, in columns over its N d unknowns."""

    landmarks: Floats
    """Some of the mesh's points, by which it is known again."""
    spreads: Floats
    """(d,): the sizes by which the components' errors are divided."""
    signs: Floats
    """(N d, s): random ones. The error's sums with them tell its size."""
    duals: Floats
    """(N d, k): where forces must act to move those sums."""
    starts: Floats
    """(N d, j): an orthonormal basis of the runs' initial states."""
    usual_seed: Floats
    """(): the most that the model misses of what one of those states adds to the others."""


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
    error_basis: ErrorBasis | None = None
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
        """The attributes that a reduced form depends on. A user may assign any of them anew."""
        sampling = self.points, self.weights, self.term_basis, self.rule
        return self, *sampling, self.calibration is None, self.error_basis

    def calibrated(self, calibration: Calibration, error_basis: ErrorBasis | None = None) -> Self:
        samples = type(self)(self.points, self.weights, calibration, self.term_basis, self.rule)
        samples.origin, samples.error_basis = self.origin, error_basis or self.error_basis
        return samples

    def __getstate__(self) -> dict[str, Any]:
        """The state without the origin, which holds a whole mesh. A model pickles its own form."""
        return {name: value for name, value in vars(self).items() if name != "origin"}

    def stored(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """The description and the arrays for a model file."""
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
        if self.error_basis is not None:
            description["error_basis"], arrays["error_basis"] = True, self.error_basis._asdict()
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
        samples = cls(**arrays["samples"], calibration=calibration, term_basis=basis, rule=rule)
        if "error_basis" in arrays:
            samples.error_basis = known = ErrorBasis(**arrays["error_basis"])
            for name in ("signs", "duals", "starts"):
                checks.floats(f"its {name}", getattr(known, name), (len(known.signs), "k"), "f4")
        return samples

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"Samples({len(self)} points)"
