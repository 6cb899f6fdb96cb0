"""A built-in problem whose `restrict` a subclass has changed."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..base import Floats, Indices, InputError, checks, unknowns_of
from ..decoders import FieldValues
from .form import Form
from .terms import Callback, Restricted, RowFunction, Update


def wrapped_form(plain: Form, restrict: Callable[[Any], Restricted]) -> Form:
    """The form of a built-in problem with the user's `restrict`.

    Beside operators, what `restrict` adds is one more nonlinear term. Any other term gives way to
    it whole.
    """
    source, operators = plain.source or plain.term, plain.operators
    if operators is None:
        return replace(plain, term=Update(restrict), source=source)
    added = Callback(partial(_added_force, restrict, plain), "restrict")
    term = replace(operators, nonlinear=(*operators.nonlinear, added))
    return replace(plain, term=term, source=source)


def _added_force(
    restrict: Callable[[Indices], Restricted], plain: Form, rows: Indices
) -> tuple[Indices, RowFunction]:
    operators, base = plain.operators, plain.restrict(rows)
    assert operators is not None
    wrapped = checks.instance("the result of restrict", restrict(rows), Restricted)
    if wrapped.needs or (wrapped.mass is None) != (base.mass is None):
        raise InputError(
            "a restrict that wraps matrices must keep their mass, and read no derivatives."
        )
    reads = checks.indices("a Restricted's reads", wrapped.reads, ("points",), len(plain.points))
    columns, shape = np.union1d(reads, base.reads), (len(rows), operators.components)
    new, old = columns.searchsorted(reads), columns.searchsorted(base.reads)
    d = operators.components
    masses = operators.mass.diagonal()[unknowns_of(rows, d)].reshape(shape)

    def force(time: float, u: Floats) -> Floats:
        found = wrapped.update(time, FieldValues(u[new]))
        found = checks.unchecked_floats("the result of update", found, None, float)
        checks.require_shape("the result of update", found, shape[: max(found.ndim, 1 + (d > 1))])
        added = found.reshape(shape) - np.asarray(base.update(time, FieldValues(u[old])))
        return np.asarray(added * masses if operators.gives_rates else added)

    return columns, force
