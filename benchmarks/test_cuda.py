"""The CUDA kernels against PyTorch on the same GPU, and against our own full-order solver there."""

import timeit

import crom_fast as cf
import numpy as np
import pytest
import rivals
import torch
from crom_fast.cli import self_check
from crom_fast.experiments.timing import full_order_job
from oracles import random_field, relative

FACTS = self_check.facts()
pytestmark = [
    pytest.mark.skipif(not FACTS["cuda_devices"], reason=FACTS["cuda"]),
    pytest.mark.section("On a GPU"),
]
BATCH = 256


def waited_for(work):
    @torch.no_grad()
    def job():
        result = work()
        torch.cuda.synchronize()
        return result

    return job


@pytest.mark.skipif(not torch.cuda.is_available(), reason="this PyTorch has no CUDA")
@pytest.mark.parametrize("what", ["dq", "dx", "laplacian"])
@pytest.mark.parametrize("width", [20, 60, 128])
def test_jacobians(race, width, what):
    field = random_field(widths=[width] * 5).to("cuda")
    with torch.device("cuda"):
        network, x, q = (
            rivals.Network(torch, field),
            torch.randn(2**18, 3),
            torch.tensor([0.3, -0.2]),
        )
        functions = {
            "PyTorch": getattr(network, what),
            "torch.compile": torch.compile(getattr(network, what), dynamic=False),
            "torch.func": rivals.by_autodiff(network, what),
        }
        ours = waited_for(lambda: getattr(field.evaluate(x, q, **{what: True}), what))
        others = {name: waited_for(lambda f=f: f(x, q)[-1]) for name, f in functions.items()}
        for name, job in others.items():
            misses = (job().ravel() - ours().ravel()).abs()
            assert misses.quantile(0.999) < 1e-4 * ours().abs().max(), name
        race.run(ours, others).speedup(f"{what}, elu {width}, {FACTS['cuda_devices'][0]}", 5)


def test_torsion(race):
    case = cf.load_case("torsion-neural")
    runs = [case.problem(**own).solve(case.steps, "cuda") for own in case.training_parameters]
    model = cf.train(runs, 3, max_seconds=100, width=40, device="cpu")
    model.samples = cf.select_samples(model, runs, 24, max_stride=5)
    truth, dt = (
        case.problem(**case.test_parameters[0]).solve(case.steps, "cuda"),
        model.samples.longest_dt,
    )
    steps = round(truth.times[-1] / dt)
    simulators = [cf.Simulator(model, truth.problem, dt=dt, device="cuda") for _ in range(BATCH)]
    assert relative(simulators[0].run(steps).decode(), truth.values[-1]) < 0.0146

    def reduced(count):
        for simulator in simulators[:count]:
            simulator.reset()
        return cf.online.simulator._run(simulators[:count], steps)

    full = {"full order on the GPU": full_order_job(truth, "cuda")}
    race.run(lambda: reduced(1), full).speedup("torsion on the GPU, one run", 89)
    seconds = np.min([timeit.timeit(lambda: reduced(BATCH), number=1) for _ in range(5)]) / BATCH
    ratio = race.others["full order on the GPU"] / seconds
    race.note(
        f"torsion on the GPU, a batch of {BATCH}", f"{ratio:.3g}×", "full order", "89×", ratio >= 89
    )
