import numpy as np
from crom_fast.data import animated
from scipy.spatial.transform import Rotation


def test_a_long_run_that_rings_down_keeps_every_frame():
    rng, times = np.random.default_rng(0), np.arange(400) / 60
    rest, shapes = rng.random((100, 3)), rng.normal(0, 0.003, (60, 100, 3))
    rates = np.linspace(1, 30, 60)
    swings = np.sin(np.outer(times, rates)) * np.exp(-np.outer(times, rates) / 5)
    bent = np.tensordot(swings, shapes, 1)
    turns = Rotation.from_rotvec(np.outer(times, [1, 2, 0]))
    places = [turns[i].apply(rest + own) + times[i] for i, own in enumerate(bent)]
    film = animated(rest, times, (np.float32(own - rest) for own in places))
    for i, true in enumerate(places):
        shape = rest + np.tensordot(film.weights[i], film.targets, 1)
        shown = Rotation.from_quat(film.quaternions[i]).apply(shape) + film.shifts[i]
        assert np.linalg.norm(shown - true) < 0.01 * np.linalg.norm(bent, axis=(1, 2)).max()
