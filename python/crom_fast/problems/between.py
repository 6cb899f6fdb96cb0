"""Runs of a flow between the given ones, which `reduce` solves for itself.

A wake's frequency hangs on thin layers at the obstacle. Those change with the inflow and the
viscosity in ways that no mixture of a few runs shows, and a small miss adds up in the phase.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..base import Floats, evenly_spaced
from ..data import Snapshots
from ..forms import form_for
from ..projection import shares_a_face_rule

# The runs that are wanted in all, by the number of parameters that vary.
_WANTED = (0, 10, 26)
# Of each new run, so many are kept.
_FRAMES = 64
# A start that was scaled is given this share of a run to settle.
_SETTLING = 0.2


def runs_between(
    runs: Sequence[Snapshots], seed: int, kind: Callable[..., Any]
) -> list[Callable[[], Snapshots]]:
    """Functions that solve flows of this `kind`, with inflows and viscosities by Halton."""
    forms = [form_for(run.problem) for run in runs if run.problem]
    if not shares_a_face_rule(forms):
        return []
    from scipy.stats.qmc import Halton

    known = np.array([(form.scalars["inflow"], form.scalars["viscosity"]) for form in forms])
    lowest, spans = known.min(axis=0), np.ptp(known, axis=0)
    count = max(_WANTED[np.count_nonzero(spans)] - len(runs), 0)
    wanted = lowest + spans * Halton(2, seed=seed).random(count)
    distances = np.linalg.norm((known - wanted[:, None]) / np.where(spans, spans, 1), axis=2)
    pairs = zip(distances.argmin(axis=1), wanted, strict=True)
    return [partial(_solved_like, runs[nearest], parameters, kind) for nearest, parameters in pairs]


def _solved_like(run: Snapshots, parameters: Floats, kind: Callable[..., Any]) -> Snapshots:
    """A flow's run at new parameters, from that run's start scaled to the new inflow."""
    like: Any = run.problem
    inflow, viscosity = parameters
    initial = like.initial * (inflow / like.inflow if like.inflow else 1)
    flow = kind(like.grid, viscosity, initial, like.dt, inflow or None, like.blocked)
    steps = round(run.elapsed[-1] / flow.dt)
    if not np.isclose(inflow, like.inflow or 0):
        settled = flow.solve(round(_SETTLING * steps)).values[-1]
        flow = kind(like.grid, viscosity, settled, like.dt, inflow, like.blocked)
    kept = evenly_spaced(steps + 1, _FRAMES)
    return Snapshots(flow.points, flow.solve(steps).values[kept], flow.dt * kept, flow)
