import itertools
import os
from pathlib import Path

import crom_fast as cf
import pytest
from hypothesis import HealthCheck, settings
from oracles import rod, twisted_bar

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _restore_runtime():
    backend, threads = cf.get_backend(), cf.get_num_threads()
    yield
    cf.set_backend(backend)
    cf.set_num_threads(threads)


@pytest.fixture(params=cf.backends())
def backend(request):
    cf.set_backend(request.param)


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("CROM_FAST_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("CROM_FAST_REFERENCE_DATA names no folder")
    return Path(folder)


@pytest.fixture(scope="session")
def rod_runs():
    return [rod(*pair).solve(60) for pair in itertools.product((0.3, 0.6, 1.0), repeat=2)]


@pytest.fixture(scope="session")
def rod_model(rod_runs):
    model = cf.train(rod_runs, 3, iterations=2000, width=32, depth=3, latents="principal")
    model.samples = cf.select_samples(model, rod_runs, 12)
    return model


@pytest.fixture(scope="session")
def bar_runs():
    return [twisted_bar(mu, lam).solve(60) for mu in (6200, 13000, 20000) for lam in (1e4, 6.5e4)]


@pytest.fixture(scope="session")
def bar_model(bar_runs):
    model = cf.train(bar_runs, 3, iterations=2500, width=32, depth=4)
    model.samples = cf.select_samples(model, bar_runs, 20, max_stride=3)
    return model
