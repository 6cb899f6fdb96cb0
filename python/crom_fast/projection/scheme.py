"""A reduced run's choices beside its decoder and samples, and their part of a table."""

from typing import Any, NamedTuple, Self

import numpy as np

from ..base import Table, checks
from ..data import PROJECTIONS, Calibration, Model, ReducedForm, Samples
from ..decoders import basis_of
from ..forms import Form
from ..steppers import INTEGRATORS, scheme_table

# A run has diverged when it is this many times the trained region's size away from it.
DIVERGED_DISTANCE = 25.0
# For the error of a second-order equation: a little above the trapezoidal rule, which keeps a
# resonance but lets no rounding ring on.
RINGING_THETA = 0.55


class Scheme(NamedTuple):
    """The `projection` is Galerkin's ("linear") or LSPG ("gauss-newton")."""

    dt: float
    projection: str
    gradients: str

    @classmethod
    def of(
        cls,
        form: Form,
        dt: float | None = None,
        projection: str | None = None,
        gradients: str | None = None,
        calibration: Calibration | None = None,
    ) -> Self:
        """The scheme that is asked for, else the samples', else the one that suits the form."""
        kinds = form.traits.gradients
        usual = form.traits.projection, kinds[0]
        if calibration is not None and calibration.gradients in kinds:
            usual = calibration.projection, calibration.gradients
        name = f"for a {form.name} problem, gradients"
        projection = usual[0] if projection is None else projection
        return cls(
            form.dt if dt is None else checks.number("dt", dt, above=0),
            checks.choice("projection", projection, PROJECTIONS),
            checks.choice(name, usual[1] if gradients is None else gradients, kinds),
        )


def solver_entries(model: Model, scheme: Scheme, farthest: float | None) -> dict[str, Any]:
    """A step fails beyond `farthest` times the trained region's size, or with None never."""
    entries: dict[str, Any] = {"least_squares": scheme.projection == "gauss-newton"}
    if model.region:
        limit = None if farthest is None else farthest * model.region.size
        entries |= {"region": model.region.table, "largest_distance": limit}
    return entries


def stepping_itself(traced: Table, samples: Samples, fit_start: Any = None) -> ReducedForm:
    """The reduced form of a traced equation, which needs neither samples nor the decoder."""
    identity = basis_of(np.eye(int(traced["latents"])))
    entries = {"equation": Table(traced=traced), "samples": identity, "least_squares": 0}
    scheme = Scheme(float(traced["full_dt"]), "linear", "numerical")
    return on_coefficients(entries, samples, scheme, fit_start)


def on_coefficients(
    entries: dict[str, Any], samples: Samples, scheme: Scheme, fit_start: Any
) -> ReducedForm:
    """The reduced form of an equation whose unknowns are the coefficients of some modes.

    The equation takes a whole step by its own scheme, and q follows the mean rate of that step.
    """
    table = Table(entries, scheme=scheme_table(INTEGRATORS["euler"]))
    choices = scheme.projection, scheme.gradients
    rows = np.arange(len(samples))
    return ReducedForm(table, samples, *choices, samples.points, rows, False, fit_start)
