"""Runs of a flow between the given ones, which `reduce` solves for itself.

A wake's frequency hangs on thin layers at the obstacle. Those change with the inflow and the
viscosity in ways that no mixture of a few runs shows, and a small miss adds up in the phase.
"""

import time
from collections.abc import Callable

import numpy as np

from ..base import Floats
from ..data import Snapshots
from ..hyperreduction import can_simulate, rules
from ..problems import Fluid

# The runs that are wanted in all, by the number of parameters that vary.
_WANTED = (0, 10, 26)
_FRAMES, _FEWEST, _TIMED_STEPS = 64, 4, 5
# A start that was scaled is given this share of a run to settle.
_SETTLING = 0.2


def runs_between(
    runs: list[Snapshots], seconds: float, seed: int, say: Callable[[str], None]
) -> list[Snapshots]:
    """As many as are wanted and fit into the time. There are none for other problems."""
    if not (rules.are_alike_flows(runs) and all(map(can_simulate, runs))):
        return []
    from scipy.stats.qmc import Halton

    flows = [run.problem for run in runs if isinstance(run.problem, Fluid)]
    known = np.array([(flow.inflow or 0, flow.viscosity) for flow in flows])
    lowest, spans = known.min(axis=0), np.ptp(known, axis=0)
    count = max(_WANTED[np.count_nonzero(spans)] - len(runs), 0)
    if not count or _FEWEST * _seconds_to_solve(runs[0], flows[0]) > seconds:
        return []
    found: list[Snapshots] = []
    began = time.perf_counter()
    for parameters in lowest + spans * Halton(2, seed=seed).random(count):
        say("solving runs between yours")
        nearest = np.linalg.norm((known - parameters) / np.where(spans, spans, 1), axis=1).argmin()
        found.append(_solved_like(runs[nearest], flows[nearest], parameters))
        if (time.perf_counter() - began) * (1 + 1 / len(found)) > seconds:
            break
    return found if len(found) >= _FEWEST else []


def _seconds_to_solve(run: Snapshots, flow: Fluid) -> float:
    flow.solve(1)  # which factorises the pressure's matrix
    began = time.perf_counter()
    flow.solve(_TIMED_STEPS)
    return (time.perf_counter() - began) / _TIMED_STEPS * float(run.elapsed[-1] / flow.dt)


def _solved_like(run: Snapshots, like: Fluid, parameters: Floats) -> Snapshots:
    """From that run's start, scaled to the new inflow."""
    inflow, viscosity = parameters
    initial = like.initial * (inflow / like.inflow if like.inflow else 1)
    flow = Fluid(like.grid, viscosity, initial, like.dt, inflow or None, like.blocked)
    steps = round(run.elapsed[-1] / flow.dt)
    if not np.isclose(inflow, like.inflow or 0):
        settled = flow.solve(round(_SETTLING * steps)).values[-1]
        flow = Fluid(like.grid, viscosity, settled, like.dt, inflow, like.blocked)
    kept = np.unique(np.linspace(0, steps, _FRAMES).round().astype(int))
    return Snapshots(flow.points, flow.solve(steps).values[kept], flow.dt * kept, flow)
