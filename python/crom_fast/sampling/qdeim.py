"""Q-DEIM: pivoted QR on stacked Jacobians (Drmač and Gugercin, SIAM J. Sci. Comput. 38, 2016)."""

from __future__ import annotations

import numpy as np
from scipy.linalg import qr

from ..samples import Samples
from .bench import Bench
from .sensitivity import whitened


def select(bench: Bench, count: int) -> Samples:
    pool, field = bench.pool, bench.model.field
    latents = [bench.references[number].path[frame] for number, frame in bench.studied_frames]
    jacobians = np.array([field.evaluate(pool.points, q, dq=True).dq for q in latents])
    stacked = np.moveaxis(whitened(jacobians, pool.weights), 1, -1).reshape(-1, len(pool))
    basis = np.linalg.svd(stacked, full_matrices=False)[2][:count]
    pivots = qr(basis, mode="r", pivoting=True)[1]
    return Samples(pool.points[np.sort(pivots[:count])])
