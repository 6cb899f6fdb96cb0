"""Chooses where a reduced run applies the PDE."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

from .. import _checks
from .._stepping import require_same_field
from ..errors import InputError
from ..model import Model
from ..samples import Samples
from ..snapshots import Snapshots, checked_runs

if TYPE_CHECKING:
    from .bench import Bench

METHODS = ("auto", "adjoint", "greedy", "cubature", "qdeim", "uniform", "random", "all")
_DEFAULT_COUNT = 40
_MOST_FOR_A_TOLERANCE = 200


def select_samples(
    model: Model,
    runs: Snapshots | Iterable[Snapshots],
    count: int | None = None,
    method: str = "auto",
    tolerance: float | None = None,
    *,
    seed: int = 0,
    max_stride: int = 1,
    projection: str | None = None,
    gradients: str | None = None,
) -> Samples:
    """At most `count` weighted samples, chosen on the training runs.

    `method` is "adjoint", "greedy", "cubature", "qdeim", "uniform" or "random"; or "all", for every
    point whatever the count. The default tries several and keeps the one with the least error on
    the runs. The first two simulate, so they need runs that carry their problem; such runs also
    calibrate the error indicator.

    With a `tolerance`, samples are added only until that mean final error is reached. With
    `max_stride`, they are also tuned for steps of up to that many times the problem's dt, and
    `samples.longest_dt` is the longest that stayed accurate.
    """
    _checks.instance("model", model, Model)
    listed = checked_runs(runs)
    require_same_field(model.field, listed[0].points, listed[0]._frames.frame(0), "each run")
    _checks.choice("method", method, METHODS)
    if tolerance is not None:
        tolerance = _checks.number("tolerance", tolerance, above=0)
    if count is None:
        count = _DEFAULT_COUNT if tolerance is None else _MOST_FOR_A_TOLERANCE
    count = _checks.integer("count", count, 0)
    model.field._require_enough_points("samples", count)
    seed, max_stride = (
        _checks.integer("seed", seed, 0),
        _checks.integer("max_stride", max_stride, 1),
    )

    from threadpoolctl import threadpool_limits

    from .bench import Bench
    from .calibration import calibrated

    with threadpool_limits(1, "blas"):  # trials already run on every thread
        bench = Bench(model, listed, count, seed, max_stride, projection, gradients)
        if method in ("adjoint", "greedy") and not bench.trials:
            raise InputError(
                f"method {method!r} runs trial simulations, so each run needs its problem, and "
                "frames at multiples of its dt from time 0. Pass Snapshots(points, values, times, "
                "problem), or use the default method."
            )
        return calibrated(bench, _select(bench, method, bench.count, tolerance))


def _select(bench: Bench, method: str, count: int, tolerance: float | None) -> Samples:
    from . import greedy
    from .contest import SAMPLERS

    if tolerance is None or method == "all":
        return SAMPLERS[method](bench, count)
    if method == "greedy":
        samples = greedy.select(bench, count, tolerance)
    else:
        size = min(2 * bench.fewest, count)
        samples = SAMPLERS[method](bench, size)
        while bench.error(samples) > tolerance and size < count:
            size = min(math.ceil(1.5 * size), count)
            samples = min(samples, SAMPLERS[method](bench, size), key=bench.error)
    if (error := bench.error(samples)) > tolerance:
        warnings.warn(
            f"with up to {count} samples the error is {error:.2%}, above the tolerance of "
            f"{tolerance:.2%}. Allow more samples, or train for longer.",
            stacklevel=3,
        )
    return samples
