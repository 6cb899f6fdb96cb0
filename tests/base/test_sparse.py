import numpy as np
import pytest
from crom_fast.base import sparse
from scipy.sparse import diags_array


@pytest.mark.parametrize("definite", [True, False])
def test_an_iteration_that_stalls_gives_way_to_a_factorisation(definite, monkeypatch):
    monkeypatch.setattr(sparse, "LARGEST_FACTORISED", 10)
    count = 20_000
    chain, rows = (
        diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(count, count)),
        np.arange(1, count + 1),
    )
    found = sparse.rough_solver(chain, definite)(np.ones(count))
    np.testing.assert_allclose(found, rows * (count + 1 - rows) / 2, rtol=0.05)
