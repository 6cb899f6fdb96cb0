"""What only the emulator can show: faults, streams, and that it catches a race."""

import ctypes
import gc
import itertools
import signal
import sys
import types

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.base import core
from oracles import assert_close, random_field, twisted_bar

pytestmark = pytest.mark.cuda
X, Q = np.random.default_rng(0).normal(size=(70, 3)), np.array([0.3, -0.2])
STREAM = 0x5EED0


@pytest.fixture
def emulator(load_emulator):
    library = load_emulator()
    library.emulator_set_order(0)
    yield library
    library.emulator_fail_after(-1, 0)
    library.emulator_set_pools(1)


def test_a_removed_barrier_is_caught(load_emulator):
    field, broken = random_field(widths=(60, 60)), load_emulator("emulator_without_a_barrier")
    for order in range(3):
        broken.emulator_set_order(order)
        with pytest.raises((AssertionError, cf.CromError), match=r"Not equal|overflow"):
            assert_close(field.to("cuda")(X, Q), field(X, Q), 1e-2)


def test_a_batch_shares_its_launches_and_the_first_is_one_step(emulator):
    problems = [twisted_bar(shape=(4, 2, 2))] * 3
    for steps in (1, 2):
        before = emulator.emulator_launches()
        cf.Simulator.run_batch(random_field(), problems, steps, q0=Q, dt=1e-4, device="cuda")
        assert emulator.emulator_launches() == before + steps


def test_ctrl_c_stops_a_run(emulator):
    simulator = cf.Simulator(
        random_field(), twisted_bar(shape=(4, 2, 2)), q0=Q, dt=1e-9, device="cuda"
    )
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    launches = emulator.emulator_launches()
    signal.alarm(1)
    with pytest.raises(KeyboardInterrupt):
        simulator.run(10**5)
    signal.signal(signal.SIGALRM, before)
    assert 1 < emulator.emulator_launches() - launches < 1000


def test_a_large_evaluation_is_several_launches(emulator):
    field, x = random_field(widths=(100, 100)), np.vstack([X, -X])
    before, found = (
        emulator.emulator_launches(),
        field.to("cuda").evaluate(x, Q, True, True, True, True),
    )
    assert emulator.emulator_launches() > before + 2
    for own, truth in zip(found, field.evaluate(x, Q, True, True, True, True), strict=True):
        assert_close(own, truth, 1e-4)
    before, latents = emulator.emulator_launches(), np.outer(np.linspace(-1, 1, 7), Q)
    assert_close(field.to("cuda").decode(x, latents), field.decode(x, latents), 1e-4)
    assert 1 < emulator.emulator_launches() - before < 7


def test_a_host_array_may_change_once_the_call_returns(emulator, cupy):
    field, q = random_field(), Q.copy()
    u = field.to("cuda")(GpuArray.of(X), q)
    q[:] = 9
    assert_close(u.get(), field(X, Q), 1e-5)


def test_the_second_gpu_leaves_no_context_and_needs_no_pools(emulator):
    gc.collect()
    emulator.emulator_drop_context(0)
    emulator.emulator_set_pools(0)
    queries, field = emulator.emulator_queries(), random_field(widths=(140,))
    assert_close(field.to("cuda:1")(X[:4], Q), field(X[:4], Q), 1e-5)
    del field
    gc.collect()
    assert not emulator.emulator_has_current_context()
    assert [emulator.emulator_drop_context(device) for device in (0, 1)] == [0, 1]
    assert emulator.emulator_queries() == queries


@pytest.mark.parametrize(
    ("status", "cause"),
    [
        (35, "needs driver 580"),
        (3, "survive a fork"),
        (702, "watchdog"),
        (100, "no such CUDA device"),
        (2, "no memory"),
    ],
)
def test_faults_are_named(emulator, status, cause):
    emulator.emulator_fail_after(0, status)
    with pytest.raises(cf.DeviceError, match=cause):
        random_field().to("cuda")


def test_any_call_may_fail_without_a_leak_or_a_wrong_answer(emulator):
    def work(device):
        problem, field = twisted_bar(shape=(4, 2, 2)), random_field(widths=(4,)).to(device)
        return [
            field(X[:3], Q),
            problem.solve(1, device).values,
            cf.elastic_forces(problem.mesh, 2 * problem.points, problem.material, device),
            cf.Simulator(field, problem, [5, 8], Q).run(1).latents,
        ]

    gc.collect()
    expected, held, failures = work("cpu"), emulator.emulator_allocations(), 0
    for calls in itertools.count():
        emulator.emulator_fail_after(calls, 2)
        try:
            for found, truth in zip(work("cuda"), expected, strict=True):
                assert_close(found, truth, 1e-4)
        except cf.DeviceError:
            failures += 1
        if not emulator.emulator_fail_after(-1, 0):
            break
    gc.collect()
    assert failures > 40
    assert emulator.emulator_allocations() == held


class Current:
    """Counts how deep in `with array.device` the program is."""

    depth = 0

    def __enter__(self):
        self.depth += 1

    def __exit__(self, *_):
        self.depth -= 1


class GpuArray:
    """As much of a CuPy array as the package uses, in the emulator's memory."""

    __module__ = "cupy"
    device, number = Current(), 0

    def __init__(self, shape, dtype):
        self.memory = core.DeviceMemory(0, STREAM, np.empty(shape, dtype).nbytes)
        interface = {"shape": shape, "typestr": np.dtype(dtype).str, "version": 3}
        interface["data"] = (self.memory.address, False)
        self.view = np.asarray(types.SimpleNamespace(__array_interface__=interface))

    @classmethod
    def of(cls, values):
        array = cls(values.shape, values.dtype)
        array.memory.upload(values)
        return array

    def get(self):
        values = np.empty_like(self.view)
        self.memory.download(values)
        return values

    def __dlpack_device__(self):
        return 2, self.number

    def __dlpack__(self, stream):
        assert stream == STREAM
        assert self.device.depth, "its device is not the current one"
        return self.view.__dlpack__()


@pytest.fixture
def cupy(emulator, monkeypatch):
    module = types.ModuleType("cupy")
    module.empty, module.float32 = GpuArray, np.float32
    module.cuda = types.SimpleNamespace(
        get_current_stream=lambda: types.SimpleNamespace(ptr=STREAM)
    )
    monkeypatch.setitem(sys.modules, "cupy", module)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_arrays_stay_on_the_device_and_on_the_callers_stream(emulator, cupy, dtype):
    field, mesh = random_field(), cf.TetMesh.box((3, 3, 3))
    on_gpu, x, q = field.to("cuda"), GpuArray.of(X.astype(dtype)), GpuArray.of(Q.astype(dtype))
    queued = emulator.emulator_queued(ctypes.c_void_p(STREAM))
    u = on_gpu.evaluate(x, q, dq=True)
    assert emulator.emulator_queued(ctypes.c_void_p(STREAM)) == queued + 1  # no copy, and no wait
    assert_close(u.dq.get(), field.evaluate(X, Q, dq=True).dq, 1e-5)
    out = GpuArray((2, 70, 3), np.float32)
    assert on_gpu.decode(X, [Q, -Q], out) is out
    assert_close(out.get(), field.decode(X, [Q, -Q]), 1e-5)
    moved, material = (1.3 * mesh.points).astype(dtype), cf.Corotated(2, 3)
    forces = cf.elastic_forces(mesh, GpuArray.of(moved), material, "cuda")
    assert_close(forces.get(), cf.elastic_forces(mesh, moved, material), 1e-5)


def test_unusable_arrays_are_named(cupy):
    field, strided, elsewhere = random_field().to("cuda"), GpuArray.of(X), GpuArray.of(X)
    strided.view, elsewhere.number = strided.view[::2], 1
    for x, cause in (
        (strided, "contiguous"),
        (elsewhere, "on GPU 1"),
        (GpuArray.of(X.astype(np.float16)), "float32 or float64"),
        (GpuArray.of(X.T.copy()), r"shape \(N, 3\)"),
    ):
        with pytest.raises(cf.CromError, match=cause):
            field(x, Q)
