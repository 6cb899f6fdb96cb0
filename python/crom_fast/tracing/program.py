"""Traced sums as the runtime's lists of instructions. See csrc/expressions/program.hpp."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..base import Floats, Indices, Table
from .operations import CODES
from .sums import ONE, Coefficient, Node, Sum, nodes_of

_INSTRUCTION_WORDS = 8


class Basis(NamedTuple):
    """state = mean + modes @ y"""

    mean: Floats
    modes: Floats

    def states(self, latents: Floats) -> Floats:
        """(T, unknowns)"""
        return np.asarray(self.mean + latents @ self.modes.T)

    def coordinates(self, frames: Floats) -> Floats:
        """(T, r) of the closest states, for orthogonal modes."""
        return np.asarray((frames - self.mean) @ self.modes / np.square(self.modes).sum(axis=0))


class Coefficients:
    """The products of scalars that some programs read, in the order in which they read them."""

    def __init__(self) -> None:
        self._places: dict[Coefficient, int] = {(): 0}

    def __len__(self) -> int:
        return len(self._places)

    def place(self, coefficient: Coefficient) -> int:
        return self._places.setdefault(coefficient, len(self._places))

    def add(self, sums: Iterable[Sum]) -> None:
        """Adds the coefficients that these sums read. They must be known before a program is
        written."""
        listed = list(sums)
        for part in (*listed, *(each for node in nodes_of(listed) for each in node.arguments)):
            for coefficient, _ in part.terms:
                self.place(coefficient)

    def program(self, names: Sequence[str]) -> Table:
        """The program from a 1 and the scalars of these names to all coefficients."""
        program = Assembler(self, 1 + len(names))
        places: dict[Coefficient, int] = {(): 0}

        def place_of(coefficient: Coefficient) -> int:
            if coefficient not in places:
                factors = [place_of(coefficient[:-1]), place_of(coefficient[-1:])]
                places[coefficient] = program.elementwise("multiply", 1, factors)
            return places[coefficient]

        def written(vectors: Sequence[dict[Coefficient, Floats]]) -> int:
            terms = [
                (row, place_of(c), v[0])
                for row, parts in enumerate(vectors)
                for c, v in parts.items()
            ]
            rows, columns, entries = np.reshape(terms, (-1, 3)).T
            target = program.reserve(len(vectors))
            program.sparse(target, 0, target, 0, rows, columns, entries)
            return target

        factors = {factor for coefficient in self._places for factor in coefficient}
        for node in nodes_of(map(Sum.node, factors), True):
            if node.operation == "scalar":
                places[node,] = 1 + names.index(node.name)
            elif node is not ONE:
                arguments = [written([each.vectors()]) for each in node.arguments]
                places[node,] = program.elementwise(node.operation, 1, arguments, node.table)
        written([{coefficient: np.ones(1)} for coefficient in self._places])
        return program.table()


class Assembler:
    """Writes a program whose inputs are all `coefficients`, and then the state or its latents."""

    def __init__(self, coefficients: Coefficients, inputs: int, basis: Basis | None = None) -> None:
        self._coefficients, self._size, self._basis = coefficients, inputs, basis
        self._instructions: list[tuple[int, ...]] = []
        self._arrays: dict[str, list[Any]] = {"numbers": [], "indices": []}
        self._lengths = dict.fromkeys(self._arrays, 0)
        self._nodes: dict[Node, tuple[int, Indices]] = {}

    def reserve(self, count: int) -> int:
        self._size += count
        return self._size - count

    def _emit(
        self, name: str, target: int, count: int, sources: Sequence[int], **arrays: Any
    ) -> None:
        self._instructions.append((CODES[name], target, count, *sources, *self._lengths.values()))
        for kind, array in arrays.items():
            self._arrays[kind].append(np.ravel(array))
            self._lengths[kind] += np.size(array)

    def dense(self, target: int, source: int, factor: int, matrix: Floats) -> None:
        if len(used := np.flatnonzero(matrix.any(axis=0))):
            rows = np.flatnonzero(matrix.any(axis=1))
            part = matrix[rows[0] : rows[-1] + 1, used[0] : used[-1] + 1]
            sources = source + used[0], part.shape[1], factor
            self._emit("dense", target + rows[0], len(part), sources, numbers=part.T)

    def sparse(
        self,
        target: int,
        source: int,
        width: int,
        factor: int,
        rows: Any,
        columns: Any,
        entries: Any,
    ) -> None:
        if len(rows):
            sources, indices = (source, width, factor), np.concatenate([rows, columns])
            self._emit("sparse", target, len(rows), sources, numbers=entries, indices=indices)

    def elementwise(
        self, name: str, count: int, arguments: Sequence[int], table: Any = None
    ) -> int:
        target = self.reserve(count)
        if table is None:
            self._emit(name, target, count, [*arguments, arguments[0], arguments[0]][:3])
        else:
            self._emit(name, target, count, (arguments[0], table.shape[1], 0), numbers=table)
        return target

    def pairs(self, source: int, count: int) -> int:
        """The products of these numbers with each other, in the order of np.triu_indices."""
        target = self.reserve(count * (count + 1) // 2)
        self._emit("pairs", target, 0, (source, count, 0))
        return target

    def radial(self, source: int, centres: Floats) -> int:
        """The cubed distance from each of the `centres` (count, width)."""
        target = self.reserve(len(centres))
        self._emit("radial", target, len(centres), (source, centres.shape[1], 0), numbers=centres.T)
        return target

    def finished(self, total: Sum, more: Callable[[int], None] | None = None) -> Table:
        """The program whose outputs are this sum, and whatever `more` adds at their place. It
        evaluates only those entries of each leaf that the sum reads."""
        nodes = [node for node in nodes_of([total]) if node.arguments]
        needed: dict[Node, list[Indices]] = {node: [] for node in nodes}
        rows: dict[Node, Indices] = {}

        def note(part: Sum, wanted: Indices | slice) -> None:
            for (_, leaf), matrix in part.part().terms.items():
                needed[leaf].append(matrix[wanted].indices)

        note(total, slice(None))
        for node in reversed(nodes):
            rows[node] = np.unique(np.concatenate([np.zeros(0, int), *needed[node]]))
            for argument in node.arguments:
                note(argument, rows[node])
        for node in (each for each in nodes if len(rows[each])):
            write = partial(self._written, rows=rows[node])
            places = {id(each): write(each) for each in dict.fromkeys(node.arguments)}
            arguments = [places[id(each)] for each in node.arguments]
            place = self.elementwise(node.operation, len(rows[node]), arguments, node.table)
            self._nodes[node] = place, rows[node]
        target = self._written(total, np.arange(total.size))
        if more:
            more(target)
        return self.table()

    def _written(self, part: Sum, rows: Indices) -> int:
        target, constants = self.reserve(len(rows)), dict[int, Floats]()
        for (coefficient, leaf), whole in part.terms.items():
            factor, matrix = self._coefficients.place(coefficient), whole[rows]
            if not matrix.nnz:
                continue
            if leaf is ONE:
                constants[factor] = constants.get(factor, 0) + matrix.toarray()[:, 0]
            elif leaf.arguments:
                source, read = self._nodes[leaf]
                self._product(target, source, factor, matrix[:, read])
            elif self._basis is None:
                self._product(target, len(self._coefficients), factor, matrix)
            else:
                constants[factor] = constants.get(factor, 0) + matrix @ self._basis.mean
                self.dense(target, len(self._coefficients), factor, matrix @ self._basis.modes)
        for factor, vector in constants.items():
            self.dense(target, 0, factor, vector[:, None])
        return target

    def _product(self, target: int, source: int, factor: int, matrix: Any) -> None:
        if 6 * matrix.nnz > matrix.shape[0] * matrix.shape[1]:
            return self.dense(target, source, factor, matrix.toarray())
        entries = matrix.tocoo()
        self.sparse(target, source, matrix.shape[1], factor, entries.row, entries.col, entries.data)

    def table(self) -> Table:
        numbers, indices = (np.concatenate([[], *pieces]) for pieces in self._arrays.values())
        instructions = np.array(self._instructions, np.int32).reshape(-1, _INSTRUCTION_WORDS)
        return Table(
            instructions=instructions,
            numbers=numbers,
            indices=indices.astype(np.int32),
            size=self._size,
        )
