"""The modes of a traced equation's fields, and the functions that its rows are tested with."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..base import NO_MOTION, Floats, Indices, InputError, evenly_drawn
from ..data import Recording
from ..forms import Field, TracedForm, inverse_of
from ..tracing import Basis, Values
from .linear_algebra import gram_schmidt
from .traced_table import variance_moments

# The decomposition reads so many frames, as far as so many values allow, and keeps so many modes.
_MOST_FRAMES, _FEWEST_FRAMES, _MOST_VALUES, _MOST_MODES = 1000, 64, 40_000_000, 200
# Of a field's size, in 32 bits.
_ROUNDING = 1e-7
# The error is also followed in this share of further modes, and at least so many; and in the
# responses to so many sources, after so many steps.
_ERROR_SHARE, _FEWEST_ERROR_MODES, _MOST_SOURCES, _RESPONSE_STEPS = 0.4, 4, 8, 10
# A velocity's modes are those of its field, over so many steps.
_VELOCITY_STEPS = 10
# Of a field's variation. A smaller jump of its fixed values is left out.
_JUMP = 1e-3
# Of the size of its terms. A constraint's value that varies by more is driven.
_DRIVEN = 1e-4
# Its multiples, modulo 1, are evenly spread however few are taken.
_GOLDEN = 0.618034


class Block(NamedTuple):
    """The unknowns that share modes: a vector field, or one component of any other."""

    rows: Indices
    components: int


def blocks_of(fields: Sequence[Field]) -> list[Block]:
    found = []
    for field in fields:
        rows = np.arange(field.unknowns.start, field.unknowns.stop)
        apart = [Block(rows[c :: field.components], 1) for c in range(field.components)]
        found += [Block(rows, field.components)] if field.is_vector else apart
    return found


def variation(values: Floats, components: int) -> float:
    """The root mean square of the frames' distance from their components' means."""
    points = np.asarray(values, float).reshape(len(values), -1, components)
    return float(np.linalg.norm(points - points.mean(axis=(0, 1))) / len(values) ** 0.5)


class BlockModes:
    """mean + modes a + lifts b. The `modes` are orthonormal, and zero where values are fixed. The
    `lifts` carry the `traces` there, which span all that those values can be."""

    def __init__(self, form: TracedForm, block: Block, frames: list[Floats]) -> None:
        self.block, parts = block, [np.asarray(path[:, block.rows], float) for path in frames]
        self.held = np.flatnonzero(np.isin(block.rows, form.held))
        sizes = np.array([variation(path, block.components) for path in parts])
        self.mean = np.mean([path.mean(axis=0) for path in parts], axis=0)
        rounding = _ROUNDING * float(np.linalg.norm(self.mean))
        self.scale = max(float(np.sqrt(np.square(sizes).mean())), 10 * rounding) or 1.0
        # Each run's error counts against its own variation.
        pairs = zip(parts, sizes.clip(self.scale / 10), strict=True)
        weights = np.concatenate(
            [np.full(len(path), (len(path) * len(parts)) ** -0.5 / size) for path, size in pairs]
        )
        changes = np.vstack(parts)
        self.traces = self._traces(
            form, changes[:, self.held], [path[0, self.held] for path in parts]
        )
        changes -= self.mean
        changes *= weights[:, None]
        signals = changes[:, self.held] @ self.traces
        self.lifts = (np.linalg.pinv(signals, 1e-5) @ changes).T
        changes -= signals @ self.lifts.T
        changes[:, self.held], self.lifts[self.held] = 0, self.traces
        squares, mixes = np.linalg.eigh(changes @ changes.T)
        least = max((rounding / self.scale) ** 2, 1e-13 * squares[-1])
        kept = np.flatnonzero(squares > least)[::-1][: round((1 + _ERROR_SHARE) * _MOST_MODES)]
        self.modes = np.linalg.qr(changes.T @ mixes[:, kept])[0]
        self.tails = np.sqrt(squares.clip(0).cumsum()[::-1])

    def _traces(self, form: TracedForm, values: Floats, firsts: list[Floats]) -> Floats:
        """An orthonormal basis of the fixed values. It also makes the mean exact there."""
        places = {row: place for place, row in reversed(list(enumerate(form.held.tolist())))}
        fixed = form.rate.taken(form.held_rows[[places[row] for row in self.block.rows[self.held]]])
        vectors = fixed.vectors()
        constant = vectors.pop((), np.zeros(fixed.size))
        seen = values - constant if fixed.part().terms else values[:0]
        traces = gram_schmidt(np.vstack([np.zeros((0, fixed.size)), *vectors.values(), seen]).T)
        # A run may start from other values than those that it is then held at.
        jumps = np.transpose(firsts - constant)
        sizes = np.linalg.norm(jumps - traces @ (traces.T @ jumps), axis=0)
        traces = np.hstack([traces, gram_schmidt(jumps[:, sizes > _JUMP * self.scale], traces)])
        self.mean[self.held] = constant + traces @ ((self.mean[self.held] - constant) @ traces)
        return traces

    def rank(self, miss: float) -> int:
        """The fewest modes that miss the frames by no more."""
        return min(max(int((self.tails > miss).sum()), 1), self.modes.shape[1], _MOST_MODES)


class Decomposition:
    def __init__(self, form: TracedForm, runs: Sequence[Recording]) -> None:
        self.form, self.runs = form, runs
        frames = self._frames()
        self.blocks = [BlockModes(form, block, frames) for block in blocks_of(form.fields)]
        self.mean = np.zeros(form.size)
        for modes in self.blocks:
            self.mean[modes.block.rows] = modes.mean
        self._responses: Floats | None = None

    def _frames(self) -> list[Floats]:
        count = int(np.clip(_MOST_VALUES // self.form.field_size, _FEWEST_FRAMES, _MOST_FRAMES))
        each = max(count // len(self.runs), 4)
        return [run.frames[early_and_even(len(run.frames), each)] for run in self.runs]

    @cached_property
    def states(self) -> Floats:
        """(T, field size): some frames of each run. Only constraints need them."""
        drawn = [frames[evenly_drawn(len(frames), _FEWEST_FRAMES)] for frames in self._frames()]
        return np.vstack(drawn).astype(float)

    def finer(self, miss: float, cut: float) -> float | None:
        """A lower miss that takes more modes, if there are any."""
        ranks = [modes.rank(miss) for modes in self.blocks]
        if ranks == [modes.rank(0) for modes in self.blocks]:
            return None
        while ranks == [modes.rank(miss) for modes in self.blocks]:
            miss *= cut
        return miss

    def error_modes(self, modes: BlockModes, rank: int) -> Floats:
        """The modes beyond the first `rank`, in which the error is followed."""
        count = max(round(_ERROR_SHARE * rank), _FEWEST_ERROR_MODES)
        leading, more = modes.modes[:, :rank], modes.modes[:, rank : rank + count]
        more = np.hstack([more, self.responses[modes.block.rows]])
        more[modes.held] = 0
        return gram_schmidt(more, leading)

    @property
    def responses(self) -> Floats:
        """(unknowns, k): to each source, since some may have been off in all runs."""
        form, values = self.form, Values(self.form.middle, self.mean)
        if self._responses is None:
            sources = [
                vector
                for vector in form.rate.vectors().values()
                if not vector[form.held_rows].any()
            ]
            matrix = values.jacobian(form.mass, form.size) / (_RESPONSE_STEPS * (form.dt or 1))
            try:
                solve = inverse_of(matrix - values.jacobian(form.rate, form.size))
                found = [solve(sources[i]) for i in evenly_drawn(len(sources), _MOST_SOURCES)]
            except InputError:
                found = []
            self._responses = np.reshape(found, (len(found), form.size)).T
        return self._responses


def early_and_even(count: int, most: int, run: int = 0) -> Indices:
    """A start moves fastest. Each `run` takes others than those before it, but for the ends."""
    if most >= count:
        return np.arange(count)
    shares = np.append(0, (np.arange(most) + run * _GOLDEN % 1) / (most - 1)).clip(0, 1) ** 1.3
    return np.unique((shares * (count - 1)).round().astype(int))


def driven_first(tests: Floats, jacobian: Any, states: Floats) -> tuple[Floats, int]:
    """The constraints' `tests` (size, k), mixed so that first come those along which the
    constraints' values vary over the `states`; and the number of those."""
    count = states.shape[1]
    seen = states @ (jacobian.T @ tests)[:count]
    terms = np.linalg.norm(abs(states) @ (abs(jacobian).T @ abs(tests))[:count])
    _, sizes, mixes = np.linalg.svd(seen - seen.mean(axis=0))
    driven = int((sizes > _DRIVEN * terms).sum())
    return (tests @ mixes.T if driven else tests), driven


class Spaces:
    """The `trial` functions and the `tests`, (size, n + m): first for the n unknowns, which are the
    latents and at second order their velocities; then the same for the error's m modes."""

    def __init__(self, source: Decomposition, miss: float, follows_error: bool) -> None:
        self.form, self.mean = source.form, source.mean
        halves = self.form.size // self.form.field_size
        main, further = [], []
        self.blocks: list[list[int]] = []
        for modes in source.blocks:
            rank = modes.rank(miss)
            basis = modes.modes[:, :rank]
            basis = np.hstack([basis, gram_schmidt(modes.lifts, basis)])
            main.append((modes, basis, rank))
            more = source.error_modes(modes, rank) if follows_error else basis[:, :0]
            further.append((modes, more, more.shape[1]))
        counts = np.array([[part[1].shape[1] for part in parts] for parts in (main, further)])
        if not counts[0].sum():
            raise InputError(NO_MOTION)
        self.latents, self.unknowns = int(counts[0].sum()), halves * int(counts[0].sum())
        columns = [
            self._columns(half, *part)
            for parts in (main, further)
            for half in range(halves)
            for part in parts
        ]
        self.trial, self.tests = (np.hstack(each) for each in zip(*columns, strict=True))
        self.algebraic = ~self.tests[~self.form.algebraic].any(axis=0)
        self._test_multipliers(source)
        self._describe(source.blocks, counts)

    def _columns(
        self, half: int, modes: BlockModes, basis: Floats, rank: int
    ) -> tuple[Floats, Floats]:
        form = self.form
        rows = modes.block.rows + half * form.field_size
        trial, tests = np.zeros((2, form.size, basis.shape[1]))
        trial[rows] = modes.scale * basis / (_VELOCITY_STEPS * (form.dt or 1)) ** half
        tests[rows] = basis
        if rank < basis.shape[1] and np.isin(rows[modes.held], form.held_rows).any():
            tests[:, rank:] = 0
            tests[rows[modes.held], rank:] = modes.traces
        return trial, tests

    def _test_multipliers(self, source: Decomposition) -> None:
        """A constraint that every mode keeps says nothing of its multiplier, such as a pressure.
        That is tested with the accelerations that it causes instead (supremizers). A constraint
        that is driven, as by a voltage source, keeps its tests."""
        from scipy.sparse import diags_array

        form = self.form
        if not form.multipliers.any():
            return
        free, values = np.ones(form.size, bool), Values(form.middle, self.mean)
        free[form.held_rows] = False
        columns = self.tests[form.multipliers & free].any(axis=0)
        jacobian, both = values.jacobian(form.rate, form.size), np.flatnonzero(columns)
        for part in filter(len, (both[both < self.unknowns], both[both >= self.unknowns])):
            self.tests[:, part], driven = driven_first(self.tests[:, part], jacobian, source.states)
            columns[part[:driven]] = False
        if not columns.any():
            return
        forces = jacobian @ self.tests[:, columns]
        forces[~free | form.multipliers] = 0
        solve = inverse_of(
            values.jacobian(form.mass, form.size).T + diags_array(1.0 * form.algebraic)
        )
        tests = np.column_stack([solve(force) for force in forces.T]) * free[:, None]
        self.tests[:, columns] = tests / np.linalg.norm(tests, axis=0)

    def _describe(self, blocks: list[BlockModes], counts: Indices) -> None:
        """The runtime's `blocks` and `moments`."""
        firsts, moments = counts.cumsum(axis=1) - counts, list[Floats]()
        for number, modes in enumerate(blocks):
            (rows, d), place = modes.block, np.column_stack([firsts[:, number], counts[:, number]])
            self.blocks.append([*place.ravel(), len(moments), d])
            basis = self.trial[rows, : self.latents].reshape(-1, d, self.latents) / modes.scale
            moments += list(variance_moments(modes.mean.reshape(-1, d) / modes.scale, basis))
        self.moments = np.array(moments)

    @property
    def basis(self) -> Basis:
        """The fields' mean and modes, without the velocities and the error's modes."""
        count = self.form.field_size
        return Basis(self.mean[:count], self.trial[:count, : self.latents])
