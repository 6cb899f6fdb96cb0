import ctypes
import itertools
import os
import sys
import warnings
from pathlib import Path

import crom_fast as cf
import pytest
from crom_fast import cli
from crom_fast.base import core
from hypothesis import HealthCheck, settings
from oracles import rod, twisted_bar
from threadpoolctl import threadpool_limits

THREAD_ORDERS = ["emulated-forwards", "emulated-backwards", "emulated-shuffled"]
# They take two thirds of the time, so `make test` leaves them to `make test-thorough`.
THOROUGH = {
    "base/test_runtime.py",
    "cli/test_cli.py",
    "cli/test_closed_solvers.py",
    "cli/test_faults.py",
    "decoders/test_linear.py",
    "hyperreduction/test_samplers.py",
    "online/test_combinations.py",
    "online/test_estimate.py",
    "online/test_galerkin.py",
    "online/test_standalone.py",
    "play/test_play.py",
    "reduction/test_reduce.py",
    "reduction/test_surrogates.py",
    "reduction/test_travelling.py",
    "tests/test_examples.py",
    "training/test_training.py",
}

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")
if "PYTEST_XDIST_WORKER" in os.environ:  # the workers fill the cores already
    cf.set_num_threads(1)
    threadpool_limits(1)
    os.environ["OMP_NUM_THREADS"] = "1"


@pytest.fixture(autouse=True)
def _restore_runtime():
    backend, threads = cf.get_backend(), cf.get_num_threads()
    yield
    cf.set_backend(backend)
    cf.set_num_threads(threads)


@pytest.fixture(params=cf.backends())
def backend(request):
    cf.set_backend(request.param)


def pytest_addoption(parser):
    parser.addoption(
        "--emulator", help="the built CUDA emulator's folder, to use in place of a GPU"
    )


def pytest_itemcollected(item):
    if f"{item.path.parent.name}/{item.path.name}" in THOROUGH:
        item.add_marker("thorough")


def pytest_collection_modifyitems(config, items):
    if config.getoption("emulator"):
        items[:] = [item for item in items if item.get_closest_marker("cuda")]
    # These files go to the first worker, or else both would train the same models at once.
    sharing = {item.path for item in items if "shared_model" in item.fixturenames}
    items.sort(key=lambda item: item.path not in sharing)


def pytest_generate_tests(metafunc):
    gpus = THREAD_ORDERS if metafunc.config.getoption("emulator") else ["cuda"]
    on_gpus = [pytest.param(name, marks=pytest.mark.cuda) for name in gpus]
    for fixture, names in (("device", [*cf.backends(), *on_gpus]), ("gpu", on_gpus)):
        if fixture in metafunc.fixturenames:
            metafunc.parametrize(fixture, names, indirect=True)


@pytest.fixture(scope="session")
def load_emulator(pytestconfig):
    def load(name="emulator"):
        folder = pytestconfig.getoption("emulator") or pytest.skip("this needs `make test-cuda`")
        library = ctypes.CDLL(str(Path(folder).resolve() / f"lib{name}.so"))
        library.emulator_runtime.restype = ctypes.c_void_p
        core.use_cuda_runtime(library.emulator_runtime())
        return library

    return load


def _use(name, load_emulator):
    if name in cf.backends():
        cf.set_backend(name)
        return "cpu"
    if name in THREAD_ORDERS:
        load_emulator().emulator_set_order(THREAD_ORDERS.index(name))
    else:
        try:
            core.cuda_devices()
        except cf.DeviceError as error:
            pytest.skip(str(error))
    return "cuda"


@pytest.fixture
def device(request, load_emulator):
    """Each back end, and then the GPU, or its emulator with the threads in each order."""
    return _use(request.param, load_emulator)


@pytest.fixture
def gpu(request, load_emulator):
    return _use(request.param, load_emulator)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["crom-fast", *map(str, arguments)])
        with warnings.catch_warnings(), pytest.raises(SystemExit) as stopped:
            cli.main()
        printed = capsys.readouterr()
        assert stopped.value.code == status, printed.err
        return printed.err if status else printed.out

    return call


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
def shared_model(tmp_path_factory):
    """One worker's model serves the others."""
    own = tmp_path_factory.getbasetemp()
    folder = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own

    def get(name, runs, latent_dim, sampling, **training):
        if not (path := folder / f"{name}.safetensors").exists():
            model = cf.train(runs, latent_dim, **training)
            model.samples = cf.select_samples(model, runs, **sampling)
            model.save(path)
        return cf.load(path)

    return get


@pytest.fixture(scope="session")
def rod_model(rod_runs, shared_model):
    training = {"iterations": 2000, "width": 32, "depth": 3, "latents": "principal"}
    return shared_model("rod", rod_runs, 3, {"count": 12}, **training)


@pytest.fixture(scope="session")
def bar_runs():
    return [twisted_bar(mu, lam).solve(60) for mu in (6200, 13000, 20000) for lam in (1e4, 6.5e4)]


@pytest.fixture(scope="session")
def bar_model(bar_runs, shared_model):
    sampling = {"count": 20, "max_stride": 3}
    return shared_model("bar", bar_runs, 3, sampling, iterations=2500, width=32, depth=4)
