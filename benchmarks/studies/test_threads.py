"""Two threads against one."""

import os

import crom_fast as cf
import numpy as np
import pytest
from oracles import random_field, twisted_bar

pytestmark = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="only one core")
FIELD = random_field(widths=[60] * 5)


def on(threads, job):
    def pinned():
        cf.set_num_threads(threads)
        return job()

    return pinned


def compare(race, job, work, target):
    np.testing.assert_array_equal(on(1, job)(), on(2, job)())
    race.run(on(2, job), {"one thread": on(1, job)}, rounds=60).speedup(
        f"{work}, two threads", target
    )


# A small job never leaves its thread, so it can differ from 1 only by the timer's noise.
@pytest.mark.parametrize(("count", "target"), [(22, 0.95), (580, 0.95), (200_000, 1.8)])
def test_decoding(race, count, target):
    x, out = np.random.default_rng(0).random((count, 3)), np.empty((1, count, 3), np.float32)
    compare(
        race,
        lambda: FIELD.decode(x, [[0.1, 0.2]], out)[0, ::97].copy(),
        f"decoding {count:,} points",
        target,
    )


@pytest.mark.parametrize(("shape", "target"), [((7, 6, 6), 0.95), ((82, 29, 28), 1.8)])
def test_forces(race, shape, target):
    problem = twisted_bar(shape=shape)
    mesh, positions = problem.mesh, problem.points + problem.solve(60).values[-1]
    compare(
        race,
        lambda: cf.elastic_forces(mesh, positions, problem.material),
        f"forces on {len(mesh.tets):,} tetrahedra",
        target,
    )
