"""The samplers by name, and the default, which lets them compete on the training runs."""

from __future__ import annotations

from collections.abc import Callable

from ..samples import Samples
from . import adjoint, cubature, greedy, plain, qdeim
from .bench import Bench

# The greedy search takes part if it needs fewer multiply-adds than this: some seconds' worth.
_GREEDY_BUDGET = 2e11


def _best(bench: Bench, count: int) -> Samples:
    names = ["cubature", "qdeim"]
    if bench.trials:
        names += ["adjoint"] + ["greedy"] * (greedy.work(bench, count) < _GREEDY_BUDGET)
    return min((SAMPLERS[name](bench, count) for name in names), key=bench.error)


SAMPLERS: dict[str, Callable[[Bench, int], Samples]] = {
    "auto": _best,
    "adjoint": adjoint.select,
    "greedy": greedy.select,
    "cubature": cubature.select,
    "qdeim": qdeim.select,
    "uniform": plain.uniform,
    "random": plain.random,
}
