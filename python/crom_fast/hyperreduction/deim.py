"""Empirical interpolation of a system's term (Chaturantabut and Sorensen, SIAM J. Sci. Comput. 32,
2010), with twice as many rows as modes, which keeps it stable."""

import math
import time
from collections.abc import Sequence

import numpy as np

from ..base import Floats, Indices, InputError, evenly_drawn, same
from ..data import Samples, Snapshots, TermBasis, form_of

# The term is evaluated in so many frames, as far as memory and time allow.
_MOST_FRAMES, _FEWEST_FRAMES, _MOST_BYTES = 320, 24, 200 << 20
# Its multiples, modulo 1, are evenly spread however few are taken.
_GOLDEN = (math.sqrt(5) - 1) / 2
# Of the largest singular value. Fainter modes are the rounding of 32-bit snapshots.
_NOISE = 1e-6
# So many times its seconds after those have passed, no further run joins the first two.
_GRACE = 3
# So many columns are turned into 64 bits at a time.
_COLUMNS_AT_ONCE = 16384


def _spread_frames(runs: Sequence[Snapshots], numbers: list[int]) -> list[tuple[int, int]]:
    """(run, frame), denser at the start, in an order that is well spread wherever it is cut off."""
    numbers = [*numbers[-1:], *numbers[:-1]]  # a sweep's two ends first
    shares = [0, 1, *(np.arange(1, 2 * _MOST_FRAMES) * _GOLDEN % 1) ** 1.5]
    pairs = ((i, round(s * (len(runs[i].times) - 1))) for s in shares for i in numbers)
    return list(dict.fromkeys(pairs))


class TermSnapshots:
    """The term in some frames of the runs on the finest mesh, as many as `seconds` allow."""

    def __init__(self, runs: Sequence[Snapshots], seconds: float = math.inf) -> None:
        self._finest = max(runs, key=lambda run: len(run.points))
        self._size = len(self._finest.points) * self._finest.components
        most = int(np.clip(_MOST_BYTES // (4 * self._size), _FEWEST_FRAMES, _MOST_FRAMES))
        deadline, values, owners = time.perf_counter() + seconds, [], list[int]()
        forms = {
            n: form_of(run) for n, run in enumerate(runs) if same(run.points, self._finest.points)
        }
        systems = {
            n: f.operators for n, f in forms.items() if f and f.operators and f.operators.nonlinear
        }
        for number, frame in _spread_frames(runs, list(systems))[:most]:
            # Setting a term up may cost far more than evaluating it.
            is_late = time.perf_counter() > deadline + _GRACE * seconds
            if is_late and number not in owners and len(set(owners)) > 1:
                continue
            run, system = runs[number], systems[number]
            term = system.nonlinear_force(run.elapsed[frame], run.frames.frame(frame).astype(float))
            values.append(term.astype(np.float32))
            values[-1][system.prescribed.held] = 0
            owners.append(number)
            if time.perf_counter() > deadline and len(values) >= _FEWEST_FRAMES:
                break
        self._owners = np.array(owners, int)
        self._values = np.reshape(values, (len(values), self._size))
        by_component = self._values.reshape(-1, self._finest.components)
        sizes = np.array([np.abs(component).max(initial=0) for component in by_component.T], float)
        self._sizes = np.where(sizes > 0, sizes, 1)
        by_component /= self._sizes

    def samples(self, count: int, runs: Indices | None = None) -> Samples:
        """Q-DEIM's samples from these runs alone: at most `count`, and none if there is no term."""
        from scipy.linalg import qr

        points = self._finest.points
        if not len(self._values):
            return Samples(points[:0])
        if count >= len(points):
            return Samples(points)
        modes = self._modes(count, runs)
        pivots = qr(modes.T, mode="r", pivoting=True)[1][: modes.shape[1]]
        rows = np.unique(pivots // self._finest.components)
        others = np.setdiff1d(evenly_drawn(len(points), count), rows)
        wanted = min(count, 2 * modes.shape[1] + 2) - len(rows)
        return self._with_basis(np.union1d(rows, others[evenly_drawn(len(others), wanted)]), modes)

    def at(self, samples: Samples) -> Samples:
        """The same points, with a basis to go with them."""
        if not len(self._values) or len(samples) == len(self._finest.points):
            return samples
        rows = np.unique(self._finest.domain.nearest(samples.points))
        return self._with_basis(rows, self._modes(len(rows), None))

    def _modes(self, count: int, runs: Indices | None) -> Floats:
        if count < 1:
            raise InputError("too few samples: a system's term needs some.")
        values = self._values if runs is None else self._values[np.isin(self._owners, runs)]
        parts = np.array_split(values, -(-self._size // _COLUMNS_AT_ONCE), axis=1)
        energies, mixes = np.linalg.eigh(sum(p.astype(float) @ p.T.astype(float) for p in parts))
        kept = np.flatnonzero(energies > _NOISE**2 * energies.max(initial=0))[::-1][:count]
        mixes = mixes[:, kept] / np.sqrt(energies[kept])
        modes = np.concatenate([(part.T @ mixes).astype(np.float32) for part in parts])
        return modes if len(kept) else np.ones((self._size, 1), np.float32)

    def _with_basis(self, rows: Indices, modes: Floats) -> Samples:
        points = self._finest.points
        kept = modes[:, : max(len(rows) // 2, 1)] * np.tile(self._sizes, len(points))[:, None]
        basis = TermBasis(points, rows, kept.astype(np.float32), self._sizes)
        return Samples(points[rows], term_basis=basis)
