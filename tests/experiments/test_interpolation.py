import itertools

import numpy as np
import pytest
from crom_fast.experiments.baselines.interpolation import best_interpolation

GRID = np.array(list(itertools.product((1.0, 3, 9), (2.0, 5, 7, 8))))
SCATTERED = np.random.default_rng(0).uniform(1, 9, (7, 2))


@pytest.mark.parametrize(
    ("parameters", "exact", "scale"),
    [
        (GRID, lambda a, b: a * a * b**3, "linear"),
        (GRID, lambda a, b: np.log(a) ** 2 * np.log(b), "logarithmic"),
        (SCATTERED, lambda a, b: 2 * np.log(a) - np.log(b), "logarithmic"),
        (SCATTERED - 5, lambda a, b: 1 + a - 3 * b, "linear"),
        (GRID[:4], lambda a, b: b**3, "linear"),
        (GRID[:1], lambda a, b: 4.0, "linear"),
    ],
)
def test_the_scale_that_validates_best_is_exact(parameters, exact, scale):
    def miss(interpolation, at=(2.0, 4.0)):
        return abs(interpolation(np.array(at))[0] - exact(*at))

    best = best_interpolation(parameters, [np.array([exact(*p)]) for p in parameters], miss)
    assert best.scale == scale
    assert miss(best, (6.0, 3.0)) < 1e-8
