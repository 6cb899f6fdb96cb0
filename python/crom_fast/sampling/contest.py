"""The samplers by name, and the default, which lets them compete on the training runs."""

from __future__ import annotations

from collections.abc import Callable

from ..samples import Samples
from . import adjoint, cubature, greedy, plain, qdeim
from .bench import Bench

# The greedy search takes part if it needs fewer multiply-adds than this: some seconds' worth.
_GREEDY_BUDGET = 2e11
# This close to the fit's own error, a search has nothing left to win.
_NEAR = 1.03


def _best(bench: Bench, count: int) -> Samples:
    best = min(cubature.select(bench, count), qdeim.select(bench, count), key=bench.error)
    # Where every step reads the whole field, a search would take as long as many full-order runs.
    if bench.costs.min() == len(bench.finest.points):
        return best
    if not bench.trials or (not bench.strides and bench.error(best) < _NEAR * bench.error_floor()):
        return best
    searches = [adjoint.select] + [greedy.select] * (greedy.work(bench, count) < _GREEDY_BUDGET)
    return min(best, *(search(bench, count) for search in searches), key=bench.error)


SAMPLERS: dict[str, Callable[[Bench, int], Samples]] = {
    "auto": _best,
    "adjoint": adjoint.select,
    "greedy": greedy.select,
    "cubature": cubature.select,
    "qdeim": qdeim.select,
    "uniform": plain.uniform,
    "random": plain.random,
    "all": plain.every_point,
}
