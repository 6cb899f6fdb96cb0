"""Jobs that time both solvers. Neither solver's set-up is part of its steps."""

import math
import time
import warnings
from collections.abc import Callable

from ..data import Snapshots
from ..online import Simulator
from ..problems import Problem

_TIMING_SECONDS, _LONG_ROUND, _MOST_ROUNDS = 0.3, 10.0, 100
# A job this short would mostly time the caches that the one before it has emptied.
_SHORT, _REPEATS = 0.005, 5

Job = Callable[[], object]


def full_order_job(run: Snapshots, device: str = "cpu") -> Job:
    assert isinstance(run.problem, Problem)
    advance, frames = run.problem.full_order(device), run.values.copy()
    return lambda: advance(frames, run.substeps)


def reduced_job(simulator: Simulator, steps: int) -> Job:
    def job() -> None:
        simulator.reset()
        simulator.run(steps)

    return job


def start_to_frames_job(start: Callable[[], Simulator], run: Snapshots) -> Job:
    """A job that starts a simulator, runs it and decodes every frame into memory that is at
    hand."""
    frames = run.values.copy()
    return lambda: start().run(len(frames) - 1).decode_all(None, run.points, frames)


def best_times(jobs: list[Job]) -> list[float]:
    """The best of interleaved rounds: more if they are short, and one if it is very long."""
    best, spent = [math.inf] * len(jobs), 0.0
    with warnings.catch_warnings(action="ignore"):  # the run that was judged has warned
        for done in range(_MOST_ROUNDS):
            if spent >= (_TIMING_SECONDS if done > 1 else _LONG_ROUND):
                break
            for number, job in enumerate(jobs):
                for _ in range(_REPEATS):
                    began = time.perf_counter()
                    job()
                    seconds = time.perf_counter() - began
                    best[number], spent = min(best[number], seconds), spent + seconds
                    if seconds > _SHORT:
                        break
    return best
