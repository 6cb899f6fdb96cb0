"""The search over settings, on candidates that are their own errors."""

from functools import partial
from math import inf

import pytest
from crom_fast.base import Policy, descend, search


@pytest.mark.parametrize(
    ("errors", "policy", "best", "drawn"),
    [
        ([9, 4, 1, 0.1], Policy(1), 1, 3),
        ([9, 8, 7, 1], Policy(0, 0.5), 1, 4),
        ([9, 8, 7, 1], Policy(0, 0.5, patience=2), 9, 3),
        ([9, 8, 4, 3, 1], Policy(0, 0.5, patience=2), 1, 5),
        ([9, 8.5], Policy(8.7, 0.5), 8.5, 2),
        ([9, 7, 8], Policy(0, 0.5, tolerance=5), 7, 3),
        ([4, 3], Policy(0, 0.5, tolerance=5), 4, 2),
        ([inf, inf, inf, 2], Policy(0, 0.5, 2), inf, 3),
        ([inf, inf, inf, 2], Policy(0, 0.5, 2, persists=True), 2, 4),
        ([9, 8, 8.5], Policy(0, 0.5, cost=float), 8, 3),
    ],
)
def test_the_best_is_found_and_no_candidate_is_built_in_vain(errors, policy, best, drawn):
    remaining = iter(errors)
    assert search(remaining, float, policy) == best
    assert len([*remaining]) == len(errors) - drawn


def test_a_descent_follows_a_valley_that_no_one_sweep_does():
    def error(point):
        return 1 + (point[0] - point[1]) ** 2 + (point[1] - 6) ** 2

    def line(axis, best):
        return [(*best[:axis], value, *best[axis + 1 :]) for value in range(9)]

    lines = [partial(line, axis) for axis in range(2)]
    assert descend((0, 0), lines, error, Policy(0), 1) == (0, 3)
    assert descend((0, 0), lines, error, Policy(0), 9) == (5, 5)
