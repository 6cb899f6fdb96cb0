"""The one search over settings: ranks, samples, runs, and the structure of a fitted map."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeVar

_T = TypeVar("_T")


class Policy(NamedTuple):
    """When a candidate replaces the best so far, and when a search ends."""

    goal: float
    """The error that ends the search."""
    worthwhile: float = 1
    """A costlier candidate must meet the goal, or lower the error to this share."""
    patience: float = math.inf
    """So many candidates in a row that are not worthwhile end the search too."""
    tolerance: float = math.inf
    """If the best misses this, the least error wins at any cost."""
    persists: bool = False
    """Whether patience starts to count only once a candidate has not diverged."""
    cost: Callable[[Any], float] | None = None
    """By default, each candidate costs more than the last. A cheaper one need only be as good."""


def search(candidates: Iterable[_T], error: Callable[[_T], float], policy: Policy) -> _T:
    """The cheapest candidate that meets the goal, or else the last that was worthwhile.

    The candidates are drawn one at a time, so a generator builds none in vain.
    """
    remaining = iter(candidates)
    best = most_accurate = next(remaining)
    best_error = least_error = error(best)
    fruitless = 0
    while fruitless < policy.patience and not best_error <= policy.goal:
        if (candidate := next(remaining, None)) is None:
            break
        if (found := error(candidate)) < least_error:
            most_accurate, least_error = candidate, found
        if policy.cost and policy.cost(candidate) < policy.cost(best):
            is_better = found <= best_error
        else:
            is_better = found <= policy.goal or found < policy.worthwhile * best_error
        if is_better or (policy.persists and best_error == math.inf):
            best, best_error, fruitless = candidate, found, 0
        else:
            fruitless += 1
    return best if best_error <= policy.tolerance else most_accurate


def descend(
    start: _T,
    lines: Iterable[Callable[[_T], Iterable[_T]]],
    error: Callable[[_T], float],
    policy: Policy,
    sweeps: int,
) -> _T:
    """Coordinate descent: a `search` along each of the `lines` in turn, until none helps.

    A line gives the candidates that differ from the best in one setting.
    """
    best, listed = start, list(lines)
    for _ in range(sweeps):
        before = best
        for line in listed:
            best = search(itertools.chain([best], line(best)), error, policy)
        if best == before:
            break
    return best
