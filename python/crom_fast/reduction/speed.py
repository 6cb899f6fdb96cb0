"""Whether a model's step is any faster than the full-order one."""

import re
import time
import warnings
from collections.abc import Callable
from dataclasses import replace

from ..base import CromError, runtime
from ..data import Model, Solvable, traced_form
from ..forms import Formulated
from ..online import Simulator

Steps = Callable[[int], object]

_SLOWER = (
    "It is slower than the full-order solver: a reduced step costs the same on any mesh, so it "
    "pays only on a finer one."
)
# Steps are timed until they take so many seconds, or are so many.
_ENOUGH_SECONDS, _MOST_STEPS = 5e-3, 64
# On more points or unknowns, a full-order step is too dear to be timed.
_LARGEST = 100_000


def note_if_slower(model: Model, source: Formulated | Solvable, steps: int) -> None:
    """Says in the summary if a reduced step is the slower, by one thread's time with no set-up."""
    assert model.validation
    size = traced_form(source).size if isinstance(source, Solvable) else len(source.points)
    if size > _LARGEST or not (most := min(steps // 2, _MOST_STEPS)):
        return
    try:
        with warnings.catch_warnings(action="ignore"), runtime.threads(1):
            reduced, full = (_step_seconds(run, most) for run in _solvers(model, source))
    except CromError:  # the validation has said what there is to say of that
        return
    if reduced > full:
        first, *others = re.split(r"(?<=\.) ", model.validation.summary, maxsplit=1)
        model.validation = replace(model.validation, summary=" ".join([first, _SLOWER, *others]))


def _solvers(model: Model, source: Formulated | Solvable) -> tuple[Steps, Steps]:
    full: Steps
    if isinstance(source, Solvable):
        middle = {name: (low + high) / 2 for name, (low, high) in model.parameters.items()}
        simulator = Simulator(model, parameters=middle)
        full = lambda count: source.solve(middle, None, steps=count)  # noqa: E731
    else:
        simulator, full = Simulator(model, source), source.solve

    def reduced(count: int) -> None:
        simulator.reset()
        simulator.run(count)

    return reduced, full


def _step_seconds(run: Steps, most: int) -> float:
    def seconds(count: int) -> float:
        began = time.thread_time()
        run(count)
        return time.thread_time() - began

    count = 1
    while 4 * count <= most and seconds(count) < _ENOUGH_SECONDS:
        count *= 4
    if (short := seconds(count)) > 10 * _ENOUGH_SECONDS:
        return short / count
    short, long = (min(seconds(steps) for _ in range(3)) for steps in (count, 2 * count))
    # The difference drops the set-up. Noise could make it vanish, hence the floor.
    return max(long - short, long / 8) / count
