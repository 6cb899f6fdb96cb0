import crom_fast as cf
import numpy as np
from crom_fast.baselines.pod import Pod
from oracles import assert_close


def test_projection_matches_an_svd():
    rng = np.random.default_rng(0)
    frames = (rng.normal(size=(12, 12)) * 0.6 ** np.arange(12)) @ rng.normal(size=(12, 9000))
    runs = [
        cf.Snapshots(np.arange(3000), half.reshape(6, -1, 3), np.arange(6))
        for half in np.split(frames, 2)
    ]
    modes, frame = np.linalg.svd(frames, full_matrices=False)[2][:3], rng.normal(size=9000)
    assert_close(Pod(runs, 5).project(frame, 3), modes @ frame @ modes, 1e-5)
