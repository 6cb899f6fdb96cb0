"""A traced equation's terms on its modes: exactly where they are affine or quadratic, else
sampled."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..base import TINY, Floats, Indices, evenly_drawn
from ..tracing import ONE, Coefficient, Node, Sum, Values, linearised, product
from .pursuit import sparse_weights
from .traced_modes import Spaces

# A rule is fitted to so many numbers, and chooses among so many groups of entries.
_FITTED_ROWS, _CANDIDATES = 1800, 3000
# It starts with so many groups, grows by this factor, and has at most so many.
_FEWEST_GROUPS, _GROWTH, _MOST_GROUPS = 12, 1.5, 900
# A fit that takes less than this share of the groups allowed has met its numbers' rounding.
_STALLED = 0.7
# An axis of at most this length, such as an element's corners, is sampled as a whole.
_SHORT_AXIS = 32
# Of a leaf's largest value.
_ROUNDING = 1e-10
# A line is taken unless the departure from it is so many times the leaf.
_WORTH_OF_A_LINE = 1.5

State = tuple[Mapping[str, float], Floats]
"""The scalars by name, and the reduced unknowns."""

# Every group has at least this share of the mean chance to be drawn.
_LEAST_CHANCE = 0.1
_FEWEST_CANDIDATES = 200


class Affine:
    """A sum of coefficient · (matrix (rows, n + m) @ y + vector), with the vector as a last
    column."""

    def __init__(self, spaces: Spaces, rows: int | None = None) -> None:
        count = spaces.trial.shape[1]
        self._spaces, self.shape = spaces, (count if rows is None else rows, count + 1)
        self.parts: dict[Coefficient, Floats] = defaultdict(lambda: np.zeros(self.shape))

    def add(self, total: Sum, tests: Floats | None = None) -> "Affine":
        """The affine part of a sum, tested."""
        for (coefficient, leaf), matrix in total.part("one", "state").terms.items():
            if leaf is ONE:
                found = matrix.toarray()
            else:
                found = np.column_stack([matrix @ self._spaces.trial, matrix @ self._spaces.mean])
            self.parts[coefficient][:, -found.shape[1] :] += (
                found if tests is None else tests.T @ found
            )
        return self

    def at(self, values: Values) -> Floats:
        return np.asarray(
            sum(
                (values.coefficient(c) * part for c, part in self.parts.items()),
                np.zeros(self.shape),
            )
        )


class Quadratic(NamedTuple):
    """A matrix for each coefficient, over the pairs of `count` unknowns from `first`."""

    first: int
    count: int  # type: ignore[assignment]
    matrices: dict[Coefficient, Floats]


def projected_products(spaces: Spaces, term: Sum, affine: Affine) -> Quadratic:
    """The leaves of `term` are products of two affine sums. What is affine of those is added."""
    n, tensors = spaces.unknowns, dict[Coefficient, Any]()
    for (coefficient, leaf), matrix in term.terms.items():
        tested = matrix.T @ spaces.tests
        left, right = (Affine(spaces, leaf.size).add(each).parts for each in leaf.arguments)
        for (of_a, a), (of_b, b) in itertools.product(left.items(), right.items()):
            key = product(coefficient, product(of_a, of_b))
            affine.parts[key][:, :n] += tested.T @ (a[:, :n] * b[:, -1:] + b[:, :n] * a[:, -1:])
            affine.parts[key][:, -1] += tested.T @ (a[:, -1] * b[:, -1])
            tensor = tensors.setdefault(key, np.zeros((tested.shape[1], n, n)))
            rows, columns = (np.flatnonzero(factor[:, :n].any(axis=0)) for factor in (a, b))
            a, b = np.asfortranarray(a[:, rows]), np.asfortranarray(b[:, columns])
            for k in np.flatnonzero(tested.any(axis=0)):
                tensor[k][np.ix_(rows, columns)] += (a.T * tested[:, k]) @ b
    used = np.flatnonzero(
        sum(((t + t.swapaxes(1, 2)).any(axis=(0, 1)) for t in tensors.values()), np.zeros(n))
    )
    first, count = (int(used[0]), int(used[-1] + 1 - used[0])) if len(used) else (0, 0)
    i, j = first + np.array(np.triu_indices(count))
    return Quadratic(
        first, count, {c: t[:, i, j] + (i != j) * t[:, j, i] for c, t in tensors.items()}
    )


def _groups(leaf: Node) -> Indices:
    """(groups, entries of each)"""
    shape = leaf.shape if math.prod(leaf.shape) == leaf.size and leaf.shape else (leaf.size,)
    short = [a for a, n in enumerate(shape) if n <= min(_SHORT_AXIS, max(shape) // 8)]
    short = short if math.prod(shape[a] for a in short) <= 4 * _SHORT_AXIS else []
    index = np.moveaxis(np.arange(leaf.size).reshape(shape), short, range(-len(short), 0))
    return index.reshape(-1, math.prod(shape[a] for a in short))


def _lines(leaf: Node, states: Sequence[Floats]) -> list[Sum]:
    return [line for state in states if leaf.varies and (line := linearised(leaf, state))]


def _departure(values: Values, leaf: Node, line: Sum | None) -> Floats:
    """The leaf less its line, without rounding, to which a rule would give huge weights."""
    whole = values.node(leaf)
    found = whole - values.of(line) if line else whole
    top = np.abs(whole).max(initial=0, where=np.isfinite(whole))
    return np.where(np.abs(found) > _ROUNDING * top, found, 0)


class SampledTerm:
    """The other leaves, at a few groups of their entries with weights (ECSW: Farhat et al., 2014).

    Where a leaf's linear part about the mean or the initial state is affine, that is projected
    exactly, and only the departure from it is sampled.
    """

    def __init__(self, spaces: Spaces, term: Sum, states: Sequence[State]) -> None:
        self._spaces, self._term = spaces, term
        self._groups = {leaf: _groups(leaf) for _, leaf in term.terms}
        self._tested = {key: matrix.T @ spaces.tests for key, matrix in term.terms.items()}
        self._scalars = [Values(scalars) for scalars, _ in states]
        references = spaces.mean, Values(spaces.form.middle).of(spaces.form.initial)
        lines = {leaf: [None, *_lines(leaf, references)] for leaf in self._groups}
        departures = {
            leaf: np.zeros((len(choices), len(states), leaf.size), np.float32)
            for leaf, choices in lines.items()
        }
        for row, (scalars, y) in enumerate(states):
            values = Values(scalars, spaces.mean + spaces.trial[:, : spaces.unknowns] @ y)
            for leaf, choices in lines.items():
                departures[leaf][:, row] = [_departure(values, leaf, line) for line in choices]
        self.lines, self._values = dict[Node, Sum](), dict[Node, Floats]()
        for leaf, found in departures.items():
            # About a state far from all others, a line may be steeper than the leaf ever is.
            sizes = np.abs(np.nan_to_num(found, copy=False, posinf=0, neginf=0)).sum(axis=(1, 2))
            best = int((sizes * np.append(_WORTH_OF_A_LINE, np.ones(len(found) - 1))).argmin())
            self._values[leaf] = found[best].copy()
            if line := lines[leaf][best]:
                self.lines[leaf] = line

    def add_lines(self, affine: Affine, weights: Mapping[Node, Floats] | None = None) -> None:
        """Adds the leaves' linear parts. With `weights`, it subtracts what the samples hold of
        them."""
        for (coefficient, leaf), tested in self._tested.items():
            if leaf in self.lines:
                rows = np.arange(leaf.size) if weights is None else np.flatnonzero(weights[leaf])
                line = self.lines[leaf].taken(rows)
                factors = np.ones(len(rows)) if weights is None else -weights[leaf][rows]
                affine.add(line.scaled(factors, coefficient), tested[rows])

    def weights(
        self, response: Callable[[Values], Floats], miss: float, seed: int
    ) -> dict[Node, Floats]:
        """ECSW's weight for each entry of each leaf.

        The rule's error moves the reduced state by about `miss`, where `response` maps forces to
        states.
        """
        rng, count = np.random.default_rng(seed), self._spaces.tests.shape[1]
        each = min(count, -(-_FITTED_ROWS // len(self._scalars)))
        responses = np.array([response(values) for values in self._scalars])
        mixes = [
            rng.standard_normal((len(responses), each, count)) / each**0.5 @ responses for _ in "ab"
        ]
        candidates = self._candidates(rng)
        (columns, target), (others, other_target) = (
            self._columns(mix, candidates) for mix in mixes
        )
        size, weights = _FEWEST_GROUPS, np.ones(len(columns))
        is_whole = len(columns) == sum(map(len, self._groups.values()))
        while not (is_whole and 2 * size > len(columns)):
            chosen, found = sparse_weights(columns, target, size)
            missed = np.linalg.norm(found @ others[chosen] - other_target) / len(responses) ** 0.5
            is_stalled = len(chosen) < _STALLED * size
            if missed > miss and is_stalled and columns.dtype != float:
                columns = columns.astype(float)
                continue
            if missed <= miss or is_stalled or size >= _MOST_GROUPS:
                weights = np.bincount(chosen, found, len(columns)).astype(float)
                break
            # The further the miss is from its goal, the faster the rule grows.
            size = min(
                math.ceil(size * np.clip((missed / miss) ** 0.4, 1.2, _GROWTH**2)), _MOST_GROUPS
            )
        rule: dict[Node, Floats] = {leaf: np.zeros(leaf.size) for leaf in candidates}
        first = 0
        for leaf, groups in candidates.items():
            rule[leaf][groups] = weights[first : (first := first + len(groups)), None]
        return rule

    def _candidates(self, rng: np.random.Generator) -> dict[Node, Indices]:
        """The groups that a rule may choose from, drawn by how much they add."""
        sizes = {leaf: np.zeros(leaf.size) for leaf in self._groups}
        for (_, leaf), tested in self._tested.items():
            sizes[leaf] += np.linalg.norm(tested, axis=1) * np.abs(self._values[leaf]).mean(axis=0)
        found, total = {}, sum(map(len, self._groups.values()))
        for leaf, groups in self._groups.items():
            chances = sizes[leaf][groups].sum(axis=1)
            order = np.argsort(
                rng.exponential(size=len(groups))
                / (chances + _LEAST_CHANCE * chances.mean() + TINY)
            )
            found[leaf] = groups[
                np.sort(order[: max(_CANDIDATES * len(groups) // total, _FEWEST_CANDIDATES)])
            ]
        return found

    def _columns(self, mixes: Floats, candidates: dict[Node, Indices]) -> tuple[Floats, Floats]:
        """Each candidate's part (candidates, states · mixes) of the mixed forces, and the whole."""
        shape, target = mixes.shape[:2], np.zeros(mixes.shape[:2])
        parts = {leaf: np.zeros((len(g), *shape), np.float32) for leaf, g in candidates.items()}
        for (coefficient, leaf), tested in self._tested.items():
            factors = np.array([values.coefficient(coefficient) for values in self._scalars])
            values, block = self._values[leaf], mixes * factors[:, None, None]
            target += np.einsum("smk,sk->sm", block, values @ tested)
            for entries in candidates[leaf].T:
                mixed = (tested[entries] @ block.reshape(-1, block.shape[2]).T).reshape(
                    parts[leaf].shape
                )
                parts[leaf] += mixed * values[:, entries].T[..., None]
        return np.vstack([block.reshape(len(block), -1) for block in parts.values()]), np.ravel(
            target
        )

    def sampled(self, weights: Mapping[Node, Floats]) -> Sum:
        from scipy.sparse import csr_array

        terms = (
            (key, csr_array((tested * weights[key[1]][:, None]).T))
            for key, tested in self._tested.items()
        )
        return Sum.of(self._spaces.tests.shape[1], terms)


def spread_states(spaces: Spaces, runs: Sequence[Any], count: int) -> list[State]:
    """Some frames of the runs, on the modes."""
    pairs = [(run, frame) for run in runs for frame in range(len(run.frames))]
    found = []
    for run, frame in (pairs[i] for i in evenly_drawn(len(pairs), count)):
        y = np.pad(
            spaces.basis.coordinates(run.frames[frame][None])[0],
            (0, spaces.unknowns - spaces.latents),
        )
        found.append((run.scalars(spaces.form, int(run.steps[frame])), y))
    return found
