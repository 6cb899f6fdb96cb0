"""Every traced value as a sum of terms: coefficient · sparse matrix @ leaf.

A leaf is the constant 1, the state, or an elementwise function of further sums. A coefficient is a
product of scalars that do not depend on the state. So what is linear or affine shows at a glance.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self
from weakref import WeakValueDictionary

import numpy as np

from ..base import Floats, Indices, Sparse
from .operations import operation

# An array of parameters with at most so many distinct entries becomes as many coefficients. A
# product is multiplied out as long as it has at most so many terms.
_MOST_DISTINCT, _MOST_TERMS = 24, 96
# Two maps are kept apart if their product has so many times their entries, and more than so many.
_FILL, _FEW_ENTRIES = 64, 20_000
# Of its parts. What is left of a sum below this is rounding.
CANCELLED = 1e-13

_numbers = itertools.count()
# A first look takes about so many rows.
_GLANCE = 997


@dataclass(frozen=True, eq=False)
class Node:
    """An `operation` on its `arguments`, or else "one", "state" or a "scalar" with a `name`."""

    operation: str
    size: int
    arguments: tuple["Sum", ...] = ()
    name: str = ""
    shape: tuple[int, ...] = ()
    table: Floats | None = None
    number: int = field(default_factory=_numbers.__next__)
    """Its arguments' nodes have lower ones."""
    varies: bool = False
    """Whether it depends on the state."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        return "ONE" if self is ONE else object.__reduce_ex__(self, protocol)


ONE = Node("one", 1)
Coefficient = tuple[Node, ...]
Key = tuple[Coefficient, Node]


def column(values: Floats) -> Sparse:
    from scipy.sparse import csr_array

    kept = values != 0
    starts = np.concatenate([[0], kept.cumsum()])
    return csr_array((values[kept], np.zeros(starts[-1], int), starts), (len(values), 1))


def gather(rows: Indices, count: int) -> Sparse:
    """The matrix that takes these of `count` entries. The row -1 gives a zero."""
    from scipy.sparse import csr_array

    kept = rows >= 0
    starts = np.concatenate([[0], kept.cumsum()])
    return csr_array((np.ones(starts[-1]), rows[kept], starts), (len(rows), count))


def product(first: Coefficient, second: Coefficient) -> Coefficient:
    return tuple(sorted(first + second, key=lambda node: node.number))


@dataclass(frozen=True, eq=False)
class Sum:
    """A vector of `size` numbers: the sum of coefficient · matrix @ leaf over its terms.

    Each matrix is (size, its leaf's size), and is never changed.
    """

    size: int
    terms: dict[Key, Sparse]

    @classmethod
    def of(cls, size: int, terms: Iterable[tuple[Key, Sparse]]) -> Self:
        found: dict[Key, Sparse] = {}
        for key, matrix in terms:
            found[key] = _added(found[key], matrix, key[1] is ONE) if key in found else matrix
        return cls(size, {key: matrix for key, matrix in found.items() if matrix.nnz})

    @classmethod
    def constant(cls, values: Floats) -> Self:
        return cls.of(values.size, [(((), ONE), column(values.ravel().astype(float)))])

    @classmethod
    def node(cls, node: Node) -> Self:
        if node.size == 1 and not node.varies:
            return cls(1, {((node,), ONE): column(np.ones(1))})
        return cls(node.size, {((), node): gather(np.arange(node.size), node.size)})

    @property
    def varies(self) -> bool:
        return any(leaf.varies for _, leaf in self.terms)

    @property
    def is_constant(self) -> bool:
        return self.terms.keys() <= {((), ONE)}

    @property
    def is_scalars(self) -> bool:
        """Whether it is made of fixed vectors and coefficients alone."""
        return all(leaf is ONE for _, leaf in self.terms)

    @property
    def is_affine(self) -> bool:
        return not any(leaf.arguments for _, leaf in self.terms)

    def vectors(self) -> dict[Coefficient, Floats]:
        """The terms with no leaf, by their coefficients."""
        return {c: m.toarray()[:, 0] for (c, leaf), m in self.terms.items() if leaf is ONE}

    def values(self) -> Floats:
        """The values of a constant sum."""
        return self.vectors().get((), np.zeros(self.size))

    def part(self, *operations: str) -> Self:
        """The terms whose leaves have these operations, or with none, those that have arguments."""

        def is_wanted(leaf: Node) -> bool:
            return leaf.operation in operations if operations else bool(leaf.arguments)

        return type(self)(self.size, {k: m for k, m in self.terms.items() if is_wanted(k[1])})

    def __add__(self, other: Self) -> Self:
        return self.of(self.size, [*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> Self:
        return type(self)(self.size, {key: -matrix for key, matrix in self.terms.items()})

    def mapped(self, matrix: Sparse) -> Self:
        """matrix @ self. A mean that is spread over all points again must not become a full
        matrix."""
        source = self
        if any(fills_in(matrix, part) for part in self.terms.values()):
            source = self.node(Node("copy", self.size, (self,), varies=self.varies))
        return self.of(
            matrix.shape[0], ((key, matrix @ part) for key, part in source.terms.items())
        )

    def taken(self, rows: Indices) -> Self:
        if len(rows) == self.size and np.array_equal(rows, np.arange(self.size)):
            return self
        return self.mapped(gather(rows, self.size))

    def scaled(self, factors: Floats, coefficient: Coefficient = ()) -> Self:
        """The sum with each entry times its factor. Zero removes its entry, whatever that is."""
        terms = []
        for (factor, leaf), matrix in self.terms.items():
            scaled, each = matrix.copy(), factors.repeat(np.diff(matrix.indptr))
            scaled.data[each == 0] = 0
            scaled.data *= each
            scaled.eliminate_zeros()
            terms.append(((product(factor, coefficient), leaf), scaled))
        return self.of(self.size, terms)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        from scipy.sparse import csr_array, vstack

        def stacked(key: Key) -> Sparse:
            blocks = [p.terms.get(key) for p in parts]
            pairs = zip(parts, blocks, strict=True)
            return vstack(
                [csr_array((p.size, key[1].size)) if b is None else b for p, b in pairs], "csr"
            )

        if len(parts) == 1:
            return parts[0]
        keys = dict.fromkeys(key for part in parts for key in part.terms)
        return cls(sum(part.size for part in parts), {key: stacked(key) for key in keys})


def _added(first: Sparse, second: Sparse, cancels: bool) -> Sparse:
    if not cancels:
        return first + second
    a, b = first.toarray()[:, 0], second.toarray()[:, 0]
    with np.errstate(invalid="ignore"):
        return column(np.where(np.abs(a + b) < CANCELLED * np.abs(a), 0, a + b))


def alike(first: Sum, second: Sum) -> bool:
    """Whether they have the same terms."""
    return (first.size, first.terms.keys()) == (second.size, second.terms.keys()) and all(
        not (matrix != second.terms[key]).nnz for key, matrix in first.terms.items()
    )


def fills_in(left: Sparse, right: Sparse, factor: int = _FILL) -> bool:
    entries = min(int(np.diff(right.indptr)[left.indices].sum()), left.shape[0] * right.shape[1])
    return entries > max(factor * (left.nnz + right.nnz), _FEW_ENTRIES)


def elementwise(
    name: str, arguments: Sequence[Sum], shape: tuple[int, ...] = (), table: Any = None
) -> Sum:
    """An operation on sums of one size, as plainly as it can be written."""
    size = arguments[0].size
    if all(each.is_constant for each in arguments):
        return Sum.constant(operation(name, table).value(*(each.values() for each in arguments)))
    if name == "multiply":
        for factor, other in (arguments, arguments[::-1]):
            if factor.is_scalars and (
                len(factor.terms) <= 1 or len(factor.terms) * len(other.terms) <= _MOST_TERMS
            ):
                parts = (other.scaled(v, c).terms.items() for c, v in factor.vectors().items())
                return Sum.of(size, itertools.chain(*parts))
    if name == "where" and arguments[0].is_constant:
        chosen = arguments[0].values() != 0
        return arguments[1].scaled(1.0 * chosen) + arguments[2].scaled(1.0 * ~chosen)
    if all(each.is_scalars for each in arguments) and (
        found := _by_distinct(name, arguments, table)
    ):
        return found
    if name == "divide" and arguments[1].is_scalars:
        inverse = (
            elementwise(name, [Sum.constant(np.ones(size)), arguments[1]])
            if not arguments[0].is_constant
            else None
        )
        if inverse and inverse.is_scalars:
            return elementwise("multiply", [arguments[0], inverse], shape)
    varies = any(each.varies for each in arguments)
    return _shared(Node(name, size, tuple(arguments), "", shape, table, varies=varies))


_nodes = WeakValueDictionary[object, Node]()


def _shared(node: Node) -> Sum:
    """The one leaf for all nodes like this, so what is computed twice is sampled only once."""
    outlines = (
        frozenset((key, _outline(matrix)) for key, matrix in each.terms.items())
        for each in node.arguments
    )
    table = None if node.table is None else node.table.tobytes()
    known = _nodes.setdefault((node.operation, node.size, node.shape, table, *outlines), node)
    is_same = known is node or all(map(alike, known.arguments, node.arguments))
    return Sum.node(known if is_same else node)


def _outline(matrix: Sparse) -> tuple[float, int]:
    """A cheap hash that tells most matrices apart."""
    return float(matrix.data.sum()), int(matrix.indices.sum(dtype=int))


def _by_distinct(name: str, arguments: Sequence[Sum], table: Any) -> Sum | None:
    """The result with a coefficient for each distinct entry, as of materials, if those are few."""
    vectors = [each.vectors() for each in arguments]
    rows = np.column_stack(
        [vector for by_coefficient in vectors for vector in by_coefficient.values()]
    )
    if len(np.unique(rows[:: max(len(rows) // _GLANCE, 1)], axis=0)) > _MOST_DISTINCT:
        return None
    left, terms = np.ones(len(rows), bool), list[tuple[Key, Sparse]]()
    for _ in range(_MOST_DISTINCT):
        first = int(left.argmax())
        alike = left & (rows == rows[first]).all(axis=1)
        parts = [each.taken(np.array([first])) for each in arguments]
        if all(part.is_constant for part in parts):
            scalar = elementwise(name, parts, (), table)
        else:
            scalar = _shared(Node(name, 1, tuple(parts), table=table))
        terms += scalar.mapped(column(1.0 * alike)).terms.items()
        if not (left := left & ~alike).any():
            return Sum.of(len(rows), terms)
    return None


def nodes_of(sums: Iterable[Sum], coefficients: bool = False) -> list[Node]:
    """The leaves that the sums depend on, each after its arguments'; with `coefficients` those
    too."""
    found, waiting = set[Node](), list(sums)
    while waiting:
        for coefficient, leaf in waiting.pop().terms:
            for node in {leaf, *(coefficient if coefficients else ())} - found:
                found.add(node)
                waiting += node.arguments
    return sorted(found, key=lambda node: node.number)
