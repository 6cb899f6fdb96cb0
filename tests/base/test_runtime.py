"""The package as a guest in somebody else's process."""

import os
from concurrent.futures import ThreadPoolExecutor

import crom_fast as cf
import numpy as np
import pytest
from oracles import random_field, rod
from processes import python

WORK = """
import numpy as np, crom_fast as cf
from oracles import random_field, rod, twisted_bar
cf.set_num_threads(2)
def work(): return float(random_field()(np.ones((50000, 3)), [0, 1]).sum())
"""


def test_a_saved_model_simulates_without_torch(rod_model, tmp_path):
    rod_model.save(tmp_path / "model.safetensors")
    run = f"cf.Simulator(cf.load({str(tmp_path / 'model.safetensors')!r}), rod()).run(5).decode()"
    assert python(f"{WORK}{run}\nimport sys; print('torch' in sys.modules)") == ["False"]


def test_torch_may_come_before_or_after():
    torch = "import torch; torch.ones(300, 300) @ torch.ones(300, 300)\n"
    assert python(f"{torch}{WORK}print(work())") == python(f"{WORK}work()\n{torch}print(work())")


@pytest.mark.skipif(not hasattr(os, "fork"), reason="no fork")
def test_the_pool_works_after_fork():
    child = "import os\nbefore = work()\nif os.fork() == 0: os._exit(work() != before)\n"
    assert python(f"{WORK}{child}print(os.wait()[1], work() == before)") == ["0", "True"]


@pytest.mark.parametrize(
    "endless",
    [
        "cf.Simulator(random_field(0, 1, 2, 1, [256] * 4), rod(0, 0, 20001), q0=[0, 0]).run(10**6)",
        "twisted_bar(2e9, 2e9, (30, 12, 12), dt=1).solve(1000)",
    ],
)
def test_ctrl_c_stops_a_native_loop(endless):
    alarm = (
        "import signal; signal.signal(signal.SIGALRM, signal.default_int_handler); signal.alarm(2)"
    )
    assert python(f"{WORK}{alarm}\ntry: {endless}\nexcept KeyboardInterrupt: print('stopped')") == [
        "stopped"
    ]


def test_several_threads_share_a_model(rod_model):
    cf.set_num_threads(2)
    field, x = random_field(), np.random.default_rng(0).normal(size=(20000, 3))

    def work(share):
        return field(x, [share, 0]), cf.Simulator(rod_model, rod(0.4 + share)).run(40).latents

    shares = np.linspace(0, 0.5, 12)
    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_equal(list(pool.map(work, shares)), list(map(work, shares)))


def test_backends_and_threads_are_checked():
    assert cf.backends()[0] == cf.get_backend()
    with pytest.raises(cf.CromError, match="'portable'"):
        cf.set_backend("sse9")
    with pytest.raises(cf.CromError, match="at least 1"):
        cf.set_num_threads(0)
