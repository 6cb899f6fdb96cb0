"""Runs that stay on disk."""

import pickle
import sys

import crom_fast as cf
import numpy as np
import pytest
from crom_fast.io import frames
from processes import python


@pytest.fixture
def streamed(rod_runs, tmp_path):
    for number, run in enumerate(rod_runs):
        run.save(tmp_path / f"{number}.h5")
    return [cf.Snapshots.read(tmp_path / f"{n}.h5", stream=True) for n in range(len(rod_runs))]


def test_the_model_is_the_same_as_from_memory(rod_runs, streamed, monkeypatch):
    monkeypatch.setattr(frames, "_WINDOW_BYTES", 5000)
    ours, theirs = (cf.train(runs, 3, iterations=70, width=16) for runs in (streamed, rod_runs))
    np.testing.assert_equal(ours.field.weights, theirs.field.weights)
    ours, theirs = (cf.train(runs, 3, decoder="linear") for runs in (streamed, rod_runs))
    np.testing.assert_equal(ours.field.basis, theirs.field.basis)


def test_a_run_outlives_its_own_saving_but_not_another(rod_runs, streamed, tmp_path):
    first, second = streamed[:2]
    first.save(tmp_path / "0.h5")
    np.testing.assert_equal(pickle.loads(pickle.dumps(first)).values, rod_runs[0].values)
    (tmp_path / "1.h5").write_bytes(b"something else")
    with pytest.raises(cf.CromError, match="has changed"):
        cf.train([second], 2, iterations=1)


CAPPED = """
import resource, sys, numpy as np, crom_fast as cf
def status(name):
    return next(1024 * int(line.split()[1]) for line in open("/proc/self/status") if name in line)
x, times = np.linspace(0, 1, 100_000, dtype=np.float32), np.linspace(0, 1, 400)
def frame(rate, t): return np.exp(-rate * t) * np.sin(3 * x) + t * x
def train(runs):
    model = cf.train(runs, 2, iterations=600, width=16, depth=2, latents="principal")
    model.samples = cf.select_samples(model, runs, 8, "qdeim")
    return model
few = times[::40]
train([cf.Snapshots(x, [frame(1, t) for t in few], few)])  # so that all is imported
paths = [f"{sys.argv[1]}/{rate}.h5" for rate in (1, 2, 3, 4)]
for rate, path in enumerate(paths, 1):
    cf.Snapshots(x, [frame(rate, np.float32(t)) for t in times], times).save(path)
cap = status("VmSize") + 150_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
print(train([cf.Snapshots.read(path) for path in paths]).fit["validation"])
print(cf.train([cf.Snapshots.read(p) for p in paths], 2, decoder="linear").fit["validation"])
try: np.empty((400, 100_000), np.float32)
except MemoryError: print("capped")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.slow
def test_training_on_four_times_the_memory_left(tmp_path):
    neural, linear, capped = python(CAPPED, tmp_path)
    assert (float(neural) < 0.02, float(linear) < 1e-5, capped) == (True, True, "capped")
    for path in tmp_path.iterdir():
        path.unlink()
