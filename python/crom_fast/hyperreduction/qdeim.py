"""Q-DEIM: pivoted QR on stacked Jacobians (Drmač and Gugercin, SIAM J. Sci. Comput. 38, 2016)."""

import numpy as np

from ..data import Samples
from .sensitivity import whitened
from .training_set import TrainingSet


def select(training: TrainingSet, count: int) -> Samples:
    from scipy.linalg import qr

    candidates = training.candidates
    jacobians = whitened(training.jacobians(), candidates.weights)
    stacked = np.moveaxis(jacobians, 1, -1).reshape(-1, len(candidates))
    basis = np.linalg.svd(stacked, full_matrices=False)[2][:count]
    # One pass gives a point for each vector of the basis. More come from the points left over.
    left = np.arange(len(candidates))
    while (wanted := len(left) + count - len(candidates)) > 0:
        pivots = qr(basis[:, left], mode="r", pivoting=True)[1]
        left = np.delete(left, pivots[: min(wanted, len(basis))])
    return Samples(np.delete(candidates.points, left, axis=0))
