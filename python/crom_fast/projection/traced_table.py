"""The runtime's table of a traced form on its modes. See csrc/steppers/traced.hpp."""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from ..base import Floats, Table
from ..forms import TracedForm
from ..tracing import Coefficient, Coefficients, Node, Sum, Traced

SCHEMES = ("steady", "theta", "bdf2", "extrapolated bdf2", "rk4", "map")


def affine_terms(
    parts: Mapping[Coefficient, Floats], known: Coefficients, down: range, across: range
) -> Table:
    """The table of a block, `down` by `across`, of each coefficient's matrix."""
    blocks = {
        c: part[down.start : down.stop, across.start : across.stop] for c, part in parts.items()
    }
    kept = {known.place(c): block.T for c, block in blocks.items() if block.any()}
    terms = np.reshape([*kept.values()], (len(kept), len(across), len(down)))
    return Table(coefficients=np.array([*kept], np.int32), terms=terms)


def traced_table(form: TracedForm, known: Coefficients, scheme: str, **entries: Any) -> Table:
    """A table with the entries of all schemes. The `known` coefficients must be complete."""
    units = np.eye(len(form.parameters))
    return Table(
        {f"parameters*{name}": unit for name, unit in zip(form.parameters, units, strict=True)},
        parameters=np.zeros(len(units)),
        coefficient_count=len(known),
        parameter_count=len(form.parameters),
        input_count=len(form.inputs),
        output_count=form.outputs.size,
        scheme=SCHEMES.index(scheme),
        full_dt=form.dt or 1.0,
        **entries,
    )


def map_table(
    form: TracedForm, known: Coefficients, affine: Mapping[Coefficient, Floats], **entries: Any
) -> Table:
    """The table of a map to the next n unknowns and m errors, of `affine` parts (n + m, n + 1)."""
    n, m = entries["unknowns"], entries["errors"]
    return traced_table(
        form,
        known,
        "map",
        mass=affine_terms({}, known, range(n + m), range(n)),
        linear=affine_terms(affine, known, range(n + m), range(n)),
        source=affine_terms(affine, known, range(n + m), range(n, n + 1)),
        **dict.fromkeys(
            ("error_mass", "error_linear"), affine_terms({}, known, range(m), range(m))
        ),
        algebraic=np.zeros(n + m, np.int32),
        drifts=0,
        error_theta=1.0,
        tolerance=1.0,
        **entries,
    )


@cache
def traced_scalar(name: str) -> Traced:
    return Traced.of(Sum.node(Node("scalar", 1, name=name)), ())


def placed(value: Any, ends: tuple[float, float], logarithmic: bool) -> Any:
    """The value's place in its range, between -1 and 1."""
    low, high = ends
    if logarithmic and low > 0:
        value, low, high = np.log(value), np.log(low), np.log(high)
    return (2 * value - low - high) / (high - low or 1)


def variance_moments(mean: Floats, modes: Floats) -> Floats:
    """(1 + d, r + 1), from a field's `mean` (N, d) and `modes` (N, d, r). As affine functions of q:
    its sum of squares less |modes q|², and its components' sums over the root of N."""
    centred = mean - mean.mean(axis=0)
    first = np.append(2 * np.tensordot(centred, modes, 2), np.square(centred).sum())
    return np.vstack([first, np.pad(len(mean) ** 0.5 * modes.mean(axis=0), ((0, 0), (0, 1)))])
