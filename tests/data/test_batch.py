"""Batches of a model that interpolates between its runs."""

import itertools

import crom_fast as cf
import numpy as np

X, TIMES = np.linspace(0, 1, 41), np.linspace(0, 1, 6)


def test_an_interpolation_gives_outputs_and_gradients_in_batches():
    def run(a, k):
        values = a * np.exp(-k * TIMES)[:, None] * np.sin(np.pi * X)
        return cf.Snapshots(X, values, TIMES, parameters={"a": a, "k": k})

    runs = [run(*pair) for pair in itertools.product((1, 1.5, 2), np.linspace(1, 2, 6))]
    model = cf.reduce(runs, outputs={"middle": np.eye(41)[20]})
    a, k = np.array([[1.2, 1.9, 3], [1.75, 1.1, 1.5]])
    batch = model.predict_batch({"a": a, "k": k}, gradients=True)
    assert batch.trusted.tolist() == [True, True, False]
    exact = (a[:, None] * np.exp(-k[:, None] * TIMES))[:2]
    np.testing.assert_allclose(batch.outputs["middle"][:2], exact, atol=1e-3)
    np.testing.assert_allclose(batch.gradients["middle"]["a"][:2], exact / a[:2, None], atol=3e-3)
    np.testing.assert_allclose(batch.gradients["middle"]["k"][:2], -TIMES * exact, atol=3e-3)
