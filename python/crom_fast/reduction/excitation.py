"""Parameters and input signals that show what an equation can do."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..base import Floats
from ..forms import WIDE_RANGE, TracedForm

# A level is held for at most this share of a run.
_LONGEST_HOLD = 0.4
# Draws reach so far beyond a range, in its widths, and are clipped: many then lie at its ends.
_PARAMETER_OVERSHOOT, _INPUT_OVERSHOOT = 0.05, 0.3


class Case(NamedTuple):
    parameters: dict[str, float]
    inputs: dict[str, Any]
    steps: int | None


def cases(form: TracedForm, steps: int | None, seed: int) -> Iterator[Case]:
    """An endless sequence of cases, well spread wherever it is cut. The first reach the ends."""
    from scipy.stats import qmc

    rng, count = np.random.default_rng(seed), len(form.parameters)
    low, high = np.reshape([*form.parameters.values()], (-1, 2)).T
    wide, spread = (low > 0) & (high >= WIDE_RANGE * low), qmc.Halton(max(count, 1), seed=rng)
    corner, ratios = rng.random(count).round(), np.where(wide, high, 1) / np.where(wide, low, 1)
    for number in itertools.count():
        if number < 2:  # two opposite corners
            shares = np.abs(number - corner)
        else:
            drawn = spread.random(1)[0, :count]
            shares = (1 + 2 * _PARAMETER_OVERSHOOT) * drawn - _PARAMETER_OVERSHOOT
        values = np.where(wide, low * ratios**shares, low + shares * (high - low))
        inputs = {name: _signal(rng, ends, steps or 1) for name, ends in form.inputs.items()}
        yield Case(
            dict(zip(form.parameters, values.clip(low, high).tolist(), strict=True)), inputs, steps
        )


def with_waves(form: TracedForm, case: Case, rng: np.random.Generator) -> Case:
    """The case with sines or square waves as its inputs.

    Their periods are alike: anything from a few steps, as of a switch, to several runs, as of a
    ramp.
    """
    steps, inputs = case.steps or 1, {}
    period, sharpness = 4 * steps ** rng.random(), rng.choice([1, 1e6])
    for name, ends in form.inputs.items():
        cycles = rng.random() + np.arange(steps) / (period * rng.uniform(1, 2))
        inputs[name] = np.interp(sharpness * np.sin(2 * np.pi * cycles), (-1, 1), ends)
    return case._replace(inputs=inputs)


def _signal(rng: np.random.Generator, ends: tuple[float, float], steps: int) -> Floats:
    """Levels that change slowly in one signal, and at every few steps in another. Many lie at an
    end of the range."""
    powers = rng.uniform(0.25, 1) + rng.uniform(-0.25, 0.1, steps)
    holds = np.ceil(max(_LONGEST_HOLD * steps, 1) ** powers.clip(0, 1)).astype(int)
    count = int(holds.cumsum().searchsorted(steps)) + 1
    levels = rng.uniform(-_INPUT_OVERSHOOT, 1 + _INPUT_OVERSHOOT, count)
    return np.interp(levels, (0, 1), ends).repeat(holds[:count])[:steps]
