"""Operator inference in discrete time (Peherstorfer and Willcox, 2016): a map that is fitted to
frames.

    q[k + 1] = kept q[k] + sum of g(p, u[k]) (A_g (q[k], 1) + H_g features(q[k])) + d[k]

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
from .features import Features
from .traced_table import map_table, placed, traced_scalar

# Beyond so many parameters, a second degree has only their squares.
_MOST_FOR_PRODUCTS = 3


class Structure(NamedTuple):
    rank: int
    features: Features = Features()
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
    modulated: bool = False
    """Whether each parameter and input multiplies the features too."""
    kept: float = 1
    """The share of q that a step keeps where the runs say nothing, since a ridge pulls the rest to
    zero. At 0 that is stable, but slow dynamics are biased."""


class LatentRun(NamedTuple):
    """A run's latents (T + 1, r), with its parameters and inputs."""

    q: Floats
    run: Recording


class Map(NamedTuple):
    """A fitted map of y = (q, d). Each g has one of the `parts` (n, n + 1 + features), and one part
    (n,) of the `start`."""

    structure: Structure
    parts: list[Floats]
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
        monomials = [1.0, *(each**power for power in range(1, structure.degree + 1) for each in x)]
        if structure.degree > 1 and len(x) <= _MOST_FOR_PRODUCTS:
            monomials += [a * b for a, b in itertools.combinations(x, 2)]
        squares = [a * b for a, b in itertools.combinations_with_replacement(u, 2)]
        return [
            monomials,
            [g * each for g in monomials for each in u],
            squares * structure.bilinear,
        ]

    def _terms(self, structure: Structure) -> tuple[Indices, Indices, Indices]:
        """The terms of the regression: each one's g, its column of (q, 1, features), and whether it
        is linear in q and the inputs together."""
        form, r = self.form, structure.rank
        middle = [[form.middle[name] for name in names] for names in (form.parameters, form.inputs)]
        monomials, driven, squares = map(len, self._factors(structure, *middle))
        inputs = range(monomials, monomials + len(form.inputs))
        varying = sum(low < high for low, high in form.parameters.values())
        linear = [(g, column) for g in range(monomials) for column in range(r + 1)]
        linear += [(g, r) for g in range(monomials, monomials + driven)]
        others = [(g, column) for g in inputs for column in range(r * structure.bilinear)]
        others += [(monomials + driven + g, r) for g in range(squares)]
        scalars = [
            0,
            *([*range(1, min(1 + varying, monomials)), *inputs] if structure.modulated else []),
        ]
        others += [(g, r + 1 + k) for g in scalars for k in range(structure.features.size)]
        owners, columns = np.transpose(linear + others)
        return owners, columns, np.asarray(np.arange(len(owners)) < len(linear))

    def size(self, structure: Structure) -> int:
        """The regression's unknowns, for each latent."""
        is_linear = self._terms(structure)[2]
        return len(is_linear) + structure.delay * int(is_linear.sum())

    def _values(self, structure: Structure, steps: LatentRun) -> tuple[Floats, Floats]:
        """The g (T, count) and the columns (q, 1, features) at each step."""
        q, ends = steps.q[:-1, : structure.rank], steps.run.inputs[: len(steps.q) - 1]
        inputs = (1 - structure.theta) * ends[:, 0] + structure.theta * ends[:, 1]
        factors = self._factors(structure, steps.run.parameters.tolist(), list(inputs.T))
        return (
            np.column_stack([np.broadcast_to(g, len(q)) for g in itertools.chain(*factors)]),
            np.column_stack([q, np.ones(len(q)), structure.features(q)]),
        )

    def fitted(self, structure: Structure, runs: Sequence[LatentRun], skew: float = 0) -> Map:
        """A `skew` weighs the terms unlike, and so changes only what the runs leave open."""
        r, delay = structure.rank, int(structure.delay)
        owners, columns, is_linear = self._terms(structure)
        values = [self._values(structure, steps) for steps in runs]
        terms = [factors[:, owners] * states[:, columns] for factors, states in values]
        changes = [steps.q[1:, :r] - structure.kept * steps.q[:-1, :r] for steps in runs]
        ridges = np.where(is_linear, structure.ridge, structure.nonlinear_ridge)
        ridges *= 1 + skew * (np.where(columns > r, 6, owners) % 7)
        fit = _ridge_regression(
            np.vstack([np.hstack([f[1:], f[:-1, is_linear]]) if delay else f for f in terms]),
            np.vstack([change[delay:] for change in changes]),
            np.append(ridges, ridges[is_linear] if delay else []),
        )
        now, n = fit[: len(owners)], r * (1 + delay)
        whole = np.zeros((len(owners), n))
        whole[:, :r], whole[is_linear, r:] = now, fit[len(owners) :] if delay else 0
        parts = np.zeros((values[0][0].shape[1], n, n + 1 + structure.features.size))
        parts[owners, :, np.where(columns < r, columns, columns + n - r)] = whole
        parts[0, :r, :n] += np.kron([structure.kept, 1][: 1 + delay], np.eye(r))
        firsts = [
            np.append(s.q[0, :r], (c[0] - f[0] @ now)[: r * delay])
            for s, c, f in zip(runs, changes, terms, strict=True)
        ]
        of_parameters = owners[is_linear & (columns == 0)]
        known = np.array([factors[0, of_parameters] for factors, _ in values])
        start = np.linalg.lstsq(known, np.array(firsts), rcond=1e-8)[0]
        return Map(structure, list(parts), list(start))

    def _as_coefficients(
        self, degree: int, logarithmic: bool, bilinear: bool
    ) -> list[dict[Coefficient, Floats]]:
        """The g, each as a sum of the runtime's coefficients."""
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
        firsts = np.cumsum([0, *(len(each.parts[0]) for each in maps)]).tolist()
        n, m = firsts[-1], twin.structure.rank if twin else 0
        rows = np.eye(n + m, n)
        if twin:
            rows[n:] = np.eye(m, n, firsts[1]) - np.eye(m, n) * (np.arange(m) < r)[:, None]
        affine, start, nonlinear = dict[Coefficient, Floats](), dict[Coefficient, Floats](), []
        for each, first, last in zip(maps, firsts, firsts[1:], strict=False):
            columns, structure = rows[:, first:last], each.structure
            factors = self._expanded(structure.degree, structure.logarithmic, structure.bilinear)
            parts = {
                c: np.hsplit(columns @ a, [last - first + 1])
                for c, a in _summed(factors, each.parts).items()
            }
            for c, (part, _) in parts.items():
                affine.setdefault(c, np.zeros((n + m, n + 1)))[:, [*range(first, last), n]] += part
            for c, vector in _summed(factors, each.start).items():
                start[c] = start.get(c, 0) + columns @ vector
            nonlinear.append({c: part for c, (_, part) in parts.items()})
        term, reading, beginning = (Assembler(known, len(known) + size) for size in (n, n, 0))
        written = [
            each.structure.features.written(term, len(known) + first)
            for each, first in zip(maps, firsts, strict=False)
        ]
        targets = term.reserve(n + m), reading.reserve(len(outputs)), beginning.reserve(n + m)
        for sources, matrices in zip(written, nonlinear, strict=True):
            for c, matrix in matrices.items():
                blocks = np.hsplit(matrix, np.cumsum([size for _, size in sources]))
                for (source, _), block in zip(sources, blocks, strict=False):
                    term.dense(targets[0], source, known.place(c), block)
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


def _summed(
    factors: Sequence[dict[Coefficient, Floats]], parts: Sequence[Floats]
) -> dict[Coefficient, Floats]:
    """The sum of each g times its part, by the runtime's coefficients."""
    found = dict[Coefficient, Any]()
    for g, part in zip(factors, parts, strict=False):
        for c, (value,) in g.items():
            found[c] = found.get(c, 0) + value * part
    return found


def _ridge_regression(rows: Floats, targets: Floats, ridges: Floats) -> Floats:
    from scipy.linalg import solve_triangular

    count, both = rows.shape[1], np.hstack([rows, targets]) / len(rows) ** 0.5
    factor: Any = np.linalg.qr(
        np.vstack([both, np.eye(count, both.shape[1]) * np.sqrt(ridges)[:, None]]), "r"
    )
    return np.asarray(solve_triangular(factor[:count, :count], factor[:count, count:]))
