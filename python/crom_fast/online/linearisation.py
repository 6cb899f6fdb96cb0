"""A model of an `Equation` about one state, as state-space matrices."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..base import DivergenceError, Floats, InputError, core
from ..data import Standalone

# Of a latent's usual size, and of an input's range: the step of the central differences.
_NUDGE = 1e-4
# As `TracedForm::Scheme` counts them, both kinds of BDF2 read the step before too.
_TWO_STEP_SCHEMES = (2, 3)


def linearised(alone: Standalone, equation: core.TracedEquation, time: float, dt: float) -> Any:
    """x[k + 1] = A x[k] + B u[k] and y[k] = C x[k] + D u[k], for the changes from the present."""
    from scipy.signal import StateSpace

    if not (alone.interface and (ranges := alone.interface.inputs)):
        raise InputError(
            "this model has no inputs. For slopes by its parameters, use predict_batch."
        )
    twin = alone.reduced.table.solver(alone.parameters, dt)[0].equation
    assert isinstance(twin, core.TracedEquation)
    has_past = int(alone.reduced.table["equation"]["traced"]["scheme"]) in _TWO_STEP_SCHEMES
    states, first = equation.states[: 1 + has_past], len(alone.ranges)
    count, rank, twin.scalars[:] = states.size, len(equation.q), equation.scalars

    def step(point: Floats) -> Floats:
        x, twin.scalars[first:] = point[:count].reshape(states.shape), point[count:]
        outputs = twin.outputs_along(x[:1, :rank], np.array([time]))[0]
        readings = outputs if len(outputs) else x[0, :rank]
        return np.concatenate([twin.mapped(x[0], x[-1], time), *x[:-1], readings])

    sizes = np.append(np.ones(count), [high - low or 1 for low, high in ranges.values()])
    slopes = _slopes(step, np.append(states, equation.scalars[first:]), _NUDGE * sizes)
    if not np.isfinite(slopes).all():
        raise DivergenceError("the model has no slopes in this state: a step from near it fails.")
    seen = slopes[count:, :count].any(axis=0)
    for _ in range(count):  # a state that never reaches an output is left out
        seen |= slopes[:count, :count][seen].any(axis=0)
    (a, b), (c, d) = (np.hsplit(rows, [count]) for rows in np.vsplit(slopes, [count]))
    return StateSpace(a[seen][:, seen], b[seen], c[:, seen], d, dt=dt)


def _slopes(function: Callable[[Floats], Floats], point: Floats, nudges: Floats) -> Floats:
    changes = [function(point + nudge) - function(point - nudge) for nudge in np.diag(nudges)]
    return np.asarray(np.transpose(changes) / (2 * nudges))
