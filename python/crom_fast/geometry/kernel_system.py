"""The linear system of a kernel interpolant, which splines and Gaussian processes share."""

import numpy as np

from ..base import Floats
from .design import Trial


class KernelSystem:
    """A kernel's matrix between the places, bordered by some polynomials (places, k) there."""

    def __init__(self, kernel: Floats, polynomials: Floats) -> None:
        from scipy.linalg import lu_factor

        self.count, terms = polynomials.shape
        matrix = np.block([[kernel, polynomials], [polynomials.T, np.zeros((terms, terms))]])
        self._size, self._factors = len(matrix), lu_factor(matrix, check_finite=False)

    def solve(self, known: Floats) -> Floats:
        from scipy.linalg import lu_solve

        return np.asarray(lu_solve(self._factors, known, check_finite=False))

    def coefficients(self, values: Floats) -> Floats:
        """The coefficients of the kernels and the polynomials that interpolate values (places,
        k)."""
        return self.solve(np.pad(values, ((0, self._size - self.count), (0, 0))))

    def without(self, trial: Trial) -> tuple[Floats, Floats]:
        """The weights and the variances at the checked places, with no new factorisation (Rippa,
        Adv. Comput. Math. 11, 1999). NaN if the others do not fix the polynomials."""
        group, units = trial.left_out, np.zeros((self._size, len(trial.left_out)))
        units[group, np.arange(len(group))] = 1
        columns, position = self.solve(units)[: self.count], group.searchsorted(trial.checked)
        try:
            covariances = np.linalg.inv(columns[group])[position]
        except np.linalg.LinAlgError:
            covariances = np.full((len(position), len(group)), np.nan)
        weights = -covariances @ columns.T
        weights[:, group] = 0
        return weights, covariances[np.arange(len(position)), position]
