"""Every width, activation, derivative and instruction set."""

import crom_fast as cf
import numpy as np
import pytest
from networks import LARGE, OUTPUTS, Q, against_rivals, against_the_peak, run_race, solid_field
from oracles import relative


@pytest.mark.parametrize("what", OUTPUTS)
@pytest.mark.parametrize("activation", ["elu", "sine"])
@pytest.mark.parametrize("width", [20, 60, 128])
def test_against_rivals(race, width, activation, what):
    against_rivals(race, width, activation, what)


@pytest.mark.parametrize("what", ["value", "dq"])
@pytest.mark.parametrize("count", [22, 580, 2**20])
def test_batch_sizes(race, count, what):
    run_race(race, solid_field(60, "elu"), count, what, rounds=3 if count > LARGE else 15)
    race.speedup(f"{what}, elu 60, {count:,} points")


@pytest.mark.parametrize("what", OUTPUTS)
@pytest.mark.parametrize("activation", ["elu", "sine"])
@pytest.mark.parametrize("width", [20, 60, 128])
@pytest.mark.parametrize("backend", cf.backends()[:-1] or cf.backends())
def test_share_of_peak(race, backend, width, activation, what):
    cf.set_backend(backend)
    against_the_peak(race, width, activation, what)


def test_one_point(race):
    field, x = solid_field(60, "elu"), np.float32([[0.1, 0.2, 0.3]])
    layers = [(w, b.astype(np.float32)) for w, b in zip(field.weights, field.biases, strict=True)]

    def in_numpy():
        z = np.concatenate([x[0], Q])
        for weight, bias in layers[:-1]:
            z = weight.dot(z) + bias
            z = np.maximum(z, np.expm1(np.minimum(z, 0)))
        return layers[-1][0].dot(z) + layers[-1][1]

    assert relative(field(x, Q)[0], in_numpy()) < 1e-5
    race.run(lambda: field(x, Q), {"NumPy": in_numpy}, rounds=50).speedup(
        "one call on one point", 1
    )
