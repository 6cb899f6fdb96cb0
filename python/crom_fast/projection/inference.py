"""Operator inference in discrete time (Peherstorfer and Willcox, 2016): a map that is fitted to
frames.

    q[k + 1] = q[k] + sum of g(p, u[k]) A_g (q[k], 1) + H (q_i[k] q_j[k]) + d[k]

The g are polynomials in the parameters, the inputs, and perhaps products of those. With a delay,
d[k] is the same sum for the step before. It then holds what the frames do not show, such as a
velocity.
"""

import itertools
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ..base import Floats, Indices, Table
from ..data import Recording
from ..forms import TracedForm
from ..tracing import Assembler, Coefficient, Coefficients, lifted
from .traced_table import map_table, placed, traced_scalar

# Beyond so many parameters, a second degree has only their squares.
_MOST_FOR_PRODUCTS = 3


class Structure(NamedTuple):
    rank: int
    quadratic: int = 0
    """The products of so many leading latents enter."""
    delay: bool = False
    degree: int = 0
    """In the parameters."""
    logarithmic: bool = False
    bilinear: bool = False
    """Whether the inputs multiply the latents, and each other."""
    theta: float = 0.5
    """The share of a step at which it takes the inputs."""
    ridge: float = 1e-12
    nonlinear_ridge: float = 1e-6


class Steps(NamedTuple):
    """A run's latents (T + 1, r), with its parameters and inputs."""

    q: Floats
    run: Recording


class Map(NamedTuple):
    """For its state y = (q, d): the `parts` (n, n + 1) of each g, the matrix of the `pairs`, and
    the part (n,) of each g in the `start`."""

    structure: Structure
    parts: list[Floats]
    pairs: Floats
    start: list[Floats]


class Inference:
    """Fits maps for the parameters and the inputs of a `form`, and tabulates them."""

    def __init__(self, form: TracedForm) -> None:
        self.form, self._known = form, Coefficients()
        self._expanded = cache(self._as_coefficients)
        self._program = cache(lambda count: self._known.program(form.scalar_names))

    def _factors(
        self, structure: Structure, parameters: Sequence[Any], inputs: Sequence[Any]
    ) -> list[list[Any]]:
        """The g: of the parameters alone, of those with an input, and of two inputs."""
        x = [
            placed(value, ends, structure.logarithmic)
            for value, ends in zip(parameters, self.form.parameters.values(), strict=True)
            if ends[0] < ends[1]
        ]
        u = [
            placed(value, ends, False)
            for value, ends in zip(inputs, self.form.inputs.values(), strict=True)
        ]
        own = [1.0, *(each**power for power in range(1, structure.degree + 1) for each in x)]
        if structure.degree > 1 and len(x) <= _MOST_FOR_PRODUCTS:
            own += [a * b for a, b in itertools.combinations(x, 2)]
        squares = [a * b for a, b in itertools.combinations_with_replacement(u, 2)]
        return [own, [g * each for g in own for each in u], squares * structure.bilinear]

    def _features(self, structure: Structure, steps: Steps) -> tuple[Floats, Indices, Indices]:
        """(T, F); for each its g, or -1 for a pair; and the column of (q, 1) that that
        multiplies."""
        q, r, ends = (
            steps.q[:-1, : structure.rank],
            structure.rank,
            steps.run.inputs[: len(steps.q) - 1],
        )
        inputs = (1 - structure.theta) * ends[:, 0] + structure.theta * ends[:, 1]
        own, driven, squares = self._factors(
            structure, steps.run.parameters.tolist(), list(inputs.T)
        )
        firsts = (
            [0] * len(own)
            + [r * (not (structure.bilinear and k < inputs.shape[1])) for k in range(len(driven))]
            + [r] * len(squares)
        )
        state, (i, j) = np.column_stack([q, np.ones(len(q))]), np.triu_indices(structure.quadratic)
        blocks = [
            np.reshape(g, (-1, 1)) * state[:, first:]
            for g, first in zip([*own, *driven, *squares], firsts, strict=True)
        ]
        places = [(g, column) for g, first in enumerate(firsts) for column in range(first, r + 1)]
        owners, columns = np.transpose(places + [(-1, pair) for pair in range(len(i))])
        return np.hstack([*blocks, q[:, i] * q[:, j]]), owners, columns

    def fitted(self, structure: Structure, runs: Sequence[Steps], skew: float = 0) -> Map:
        """A `skew` weighs the features unlike, and so changes only what the runs leave open."""
        r, delay = structure.rank, int(structure.delay)
        each = [self._features(structure, steps) for steps in runs]
        (_, owners, columns), changes = each[0], [np.diff(steps.q[:, :r], axis=0) for steps in runs]
        own = len(
            self._factors(
                structure, runs[0].run.parameters.tolist(), list(runs[0].run.inputs[0, 0])
            )[0]
        )
        is_linear = (owners >= 0) & (
            (owners < own) | ((columns == r) & (owners < own * (1 + len(self.form.inputs))))
        )
        ridges = np.where(is_linear, structure.ridge, structure.nonlinear_ridge) * (
            1 + skew * (owners % 7)
        )
        rows = np.vstack(
            [np.hstack([f[delay:], f[:-1][:, is_linear]]) if delay else f for f, _, _ in each]
        )
        ridges = np.append(ridges, ridges[is_linear] if delay else [])
        fit = _ridge_regression(rows, np.vstack([change[delay:] for change in changes]), ridges)
        now, n = fit[: len(owners)], r * (1 + delay)
        whole = np.zeros((len(owners), n))
        whole[:, :r], whole[is_linear, r:] = now, fit[len(owners) :] if delay else 0
        parts = np.zeros((owners.max() + 1, n, n + 1))
        affine = owners >= 0
        parts[owners[affine], :, np.where(columns == r, n, columns)[affine]] = whole[affine]
        parts[0, :r, :n] += np.tile(np.eye(r), 1 + delay)
        firsts = [
            np.append(s.q[0, :r], (c[0] - f[0][0] @ now)[: r * delay])
            for s, c, f in zip(runs, changes, each, strict=True)
        ]
        factors = [f[0, (owners >= 0) & (owners < own) & (columns == r)] for f, _, _ in each]
        start = np.linalg.lstsq(np.array(factors), np.array(firsts), rcond=1e-8)[0]
        return Map(structure, list(parts), whole[~affine].T, list(start))

    def _as_coefficients(
        self, degree: int, logarithmic: bool, bilinear: bool
    ) -> list[dict[Coefficient, Floats]]:
        """Each g as a sum of the runtime's coefficients."""
        parameters, inputs = (
            list(map(traced_scalar, names)) for names in (self.form.parameters, self.form.inputs)
        )
        factors = self._factors(
            Structure(0, degree=degree, logarithmic=logarithmic, bilinear=bilinear),
            parameters,
            inputs,
        )
        sums = [lifted(g).content for g in itertools.chain(*factors)]
        self._known.add(sums)
        return [each.vectors() for each in sums]

    def table(self, main: Map, twin: Map | None, outputs: Floats, moments: Floats) -> Table:
        """The `outputs` (O, r + 1) are affine in q. The error is the `twin`'s latents less the
        main's."""
        maps, known, r = [main, *filter(None, [twin])], self._known, main.structure.rank
        firsts, m = (
            np.cumsum([0, *(len(each.pairs) for each in maps)]).tolist(),
            twin.structure.rank if twin else 0,
        )
        n = firsts[-1]
        rows = np.eye(n + m, n)
        if twin:
            rows[n:] = np.eye(m, n, firsts[1]) - np.eye(m, n) * (np.arange(m) < r)[:, None]
        affine, start = dict[Coefficient, Floats](), dict[Coefficient, Floats]()
        for each, first, last in zip(maps, firsts, firsts[1:], strict=False):
            own, structure = rows[:, first:last], each.structure
            for number, g in enumerate(
                self._expanded(structure.degree, structure.logarithmic, structure.bilinear)
            ):
                part = own @ each.parts[number]
                for c, (value,) in g.items():
                    affine.setdefault(c, np.zeros((n + m, n + 1)))[:, [*range(first, last), n]] += (
                        value * part
                    )
                    if number < len(each.start):
                        start[c] = start.get(c, 0) + value * own @ each.start[number]
        term, reading, beginning = (Assembler(known, len(known) + size) for size in (n, n, 0))
        pairs = [
            term.pairs(first, each.structure.quadratic)
            for each, first in zip(maps, firsts, strict=False)
        ]
        targets = term.reserve(n + m), reading.reserve(len(outputs)), beginning.reserve(n + m)
        for each, source, first, last in zip(maps, pairs, firsts, firsts[1:], strict=False):
            term.dense(targets[0], source, 0, rows[:, first:last] @ each.pairs)
        reading.dense(targets[1], len(known), 0, outputs[:, :-1])
        reading.dense(targets[1], 0, 0, outputs[:, -1:])
        for c, vector in start.items():
            beginning.dense(targets[2], 0, known.place(c), vector[:, None])
        return map_table(
            self.form,
            known,
            affine,
            nonlinear=term.table(),
            outputs=reading.table(),
            start=beginning.table(),
            coefficients=self._program(len(known)),
            unknowns=n,
            latents=r,
            errors=m,
            theta=main.structure.theta,
            blocks=np.array([[0, r, 0, m, 0, len(moments) - 1]], np.int32),
            moments=moments,
        )


def _ridge_regression(rows: Floats, targets: Floats, ridges: Floats) -> Floats:
    from scipy.linalg import solve_triangular

    count, both = rows.shape[1], np.hstack([rows, targets]) / len(rows) ** 0.5
    factor: Any = np.linalg.qr(
        np.vstack([both, np.eye(count, both.shape[1]) * np.sqrt(ridges)[:, None]]), "r"
    )
    return np.asarray(solve_triangular(factor[:count, :count], factor[:count, count:]))
