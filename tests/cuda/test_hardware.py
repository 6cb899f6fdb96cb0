"""What depends on whether this machine has a GPU."""

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.cli import self_check
from oracles import assert_close, random_field, rod

HAS_GPU = bool(self_check.facts()["cuda_devices"])
needs_gpu = pytest.mark.skipif(not HAS_GPU, reason=self_check.facts()["cuda"])
X = np.random.default_rng(0).normal(size=(5000, 3)).astype(np.float32)


@pytest.mark.skipif(HAS_GPU, reason="this machine has a GPU")
def test_without_a_gpu_each_entry_says_why():
    field, mesh = random_field(m=1, d=1), cf.TetMesh.box((2, 2, 2))
    for call in (
        lambda: cf.NeuralField(field.weights, field.biases, 1, device="cuda"),
        lambda: cf.elastic_forces(mesh, mesh.points, cf.Corotated(1, 1), device="cuda"),
        lambda: rod().solve(1, device="cuda"),
        lambda: cf.Simulator(field, rod(), q0=[0, 0], device="cuda"),
    ):
        with pytest.raises(cf.DeviceError, match=r"driver|no such CUDA device|without CUDA"):
            call()
    with pytest.raises(ValueError, match="'cpu', 'cuda'"):
        field.to("gpu")


def test_the_self_check_passes_and_can_fail():
    checked = self_check.differences()
    assert set(cf.backends()[:-1]) <= set(checked)
    self_check.require_agreement(checked)
    with pytest.raises(cf.CromError, match="avx2 differs"):
        self_check.require_agreement({"avx2": {"value": 1e-7, "forces": float("nan")}})


@needs_gpu
def test_torch_tensors_pass_on_their_stream():
    torch = pytest.importorskip("torch")
    if not torch.cuda.is_available():
        pytest.skip("this PyTorch has no CUDA")
    field = random_field()
    with torch.cuda.stream(torch.cuda.Stream()):
        u = field.to("cuda")(2 * torch.tensor(X, device="cuda"), [0.3, -0.2])
        assert u.is_cuda
        assert_close(u.cpu().numpy(), field(2 * X, [0.3, -0.2]), 1e-5)


@needs_gpu
def test_cupy_arrays_pass_on_their_stream():
    cupy, field = pytest.importorskip("cupy"), random_field()
    with cupy.cuda.Stream(non_blocking=True):
        u = field.to("cuda")(2 * cupy.asarray(X), [0.3, -0.2])
        assert_close(u.get(), field(2 * X, [0.3, -0.2]), 1e-5)
