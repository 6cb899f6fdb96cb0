"""Every decoder as a PyTorch module, against its native derivatives."""

import crom_fast as cf
import numpy as np
import pytest
import torch
from crom_fast.decoders import SeparableField
from oracles import assert_close, random_field

RNG = np.random.default_rng(0)
X, Q = RNG.uniform(0.2, 0.8, (9, 3)), np.array([0.3, -0.2])


class Wave(cf.Decoder):
    space_dim, latent_dim, components = 3, 2, 1

    def bind(self, points, needs):
        def at(q):
            phase = (q[0] * points.sum(axis=1) + q[1])[:, None, None]
            dq = (
                np.cos(phase) * np.column_stack([points.sum(axis=1), np.ones(len(points))])[:, None]
            )
            return cf.FieldValues(np.sin(phase[:, 0]), np.cos(phase) * q[0] * np.ones(3), dq)

        return at


def linear():
    points = cf.Grid((5, 5, 5), 0, 1).points
    columns = np.sin(points @ RNG.normal(size=(3, 6))).reshape(-1, 2, 3)
    return cf.LinearField(points, columns[..., 0], columns[..., 1:])


def separable():
    psi = random_field(1, 1, 1, 4, [8])
    return SeparableField(random_field(2, 3, 1, 10, [16]), psi.weights, psi.biases)


@pytest.mark.parametrize("make", [random_field, linear, separable, Wave])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_values_and_gradients_match_the_native_ones(make, dtype):
    field, x, q = make(), torch.tensor(X, dtype=dtype), torch.tensor(Q, dtype=dtype)
    module, native = field.to_torch(), field.evaluate(X, Q, dx=True, dq=True)
    by_x, by_q = torch.autograd.functional.jacobian(module, (x, q))
    assert module(x, q).dtype == dtype
    assert_close(module(X, q).numpy(), native.value, 1e-5)
    assert_close(by_x.sum(dim=2).numpy(), native.dx, 1e-4)
    assert_close(by_q.numpy(), native.dq, 1e-4)
    assert_close(
        torch.autograd.functional.jacobian(lambda q: module(x, q), q).numpy(), native.dq, 1e-4
    )
    assert_close(module(x, torch.stack([q, -q])).numpy(), field.decode(X, [Q, -Q]), 1e-5)
    with pytest.raises(cf.CromError, match=r"\(N, 3\)"):
        module(x.T, q)


def test_second_derivatives_are_right_or_refused():
    def hessian(field):
        module = field.to_torch()
        return torch.autograd.functional.hessian(
            lambda x: module(x[None], Q)[0, 0], torch.tensor(X[0])
        )

    field = separable()
    assert_close(hessian(field).numpy(), field.evaluate(X[:1], Q, hessian=True).hessian[0, 0], 1e-4)
    with pytest.raises(cf.CromError, match="no second derivatives"):
        hessian(linear())
