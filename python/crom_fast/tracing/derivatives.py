"""Traced sums in numbers, with their sparse Jacobians; and their linear parts about a state."""

import math
from collections.abc import Mapping

import numpy as np

from ..base import Floats, Sparse
from .array import Traced, Untraceable, lifted
from .operations import operation
from .sums import CANCELLED, ONE, Coefficient, Node, Sum, column, elementwise, fills_in, nodes_of

# A Jacobian leaves out a product with so many times its factors' entries, as of a mean that acts on
# all points. An iteration makes up for a term of so low a rank.
_FILL = 100


class Values:
    """The values of sums, at some `scalars` by name and one `state`."""

    def __init__(self, scalars: Mapping[str, float], state: Floats | None = None) -> None:
        self._scalars, self._state = scalars, state
        self._values: dict[Node, Floats] = {ONE: np.ones(1)}
        self._arguments: dict[Node, list[Floats]] = {}

    def coefficient(self, factors: Coefficient) -> float:
        return math.prod(float(self.node(factor)[0]) for factor in factors)

    def node(self, node: Node) -> Floats:
        if node not in self._values:
            for each in [*nodes_of(node.arguments, True), node]:  # in order, since it may be deep
                if each not in self._values:
                    self._values[each] = self._evaluated(each)
        return self._values[node]

    def _evaluated(self, node: Node) -> Floats:
        if node.operation == "scalar":
            return np.array([self._scalars[node.name]], float)
        if node.operation == "state":
            assert self._state is not None
            return self._state
        self._arguments[node] = arguments = [self.of(each) for each in node.arguments]
        with np.errstate(all="ignore"):
            return np.asarray(operation(node.operation, node.table).value(*arguments), float)

    def of(self, total: Sum) -> Floats:
        parts = (
            self.coefficient(c) * (m @ self.node(leaf)) for (c, leaf), m in total.terms.items()
        )
        with np.errstate(all="ignore"):
            return np.asarray(sum(parts, np.zeros(total.size)))

    def jacobian(self, total: Sum, unknowns: int) -> Sparse:
        """(size, unknowns)"""
        from scipy.sparse import csr_array, diags_array

        known: dict[Node, Sparse] = {}

        def of(part: Sum) -> Sparse:
            found = csr_array((part.size, unknowns))
            for (coefficient, leaf), matrix in part.terms.items():
                if leaf.operation == "state":
                    found += self.coefficient(coefficient) * matrix
                elif leaf.varies and not fills_in(matrix, known[leaf], _FILL):
                    found += self.coefficient(coefficient) * matrix @ known[leaf]
            return found

        for node in (each for each in nodes_of([total]) if each.varies and each.arguments):
            with np.errstate(all="ignore"):
                slopes = operation(node.operation, node.table).slopes(
                    self.node(node), *self._arguments[node]
                )
            known[node] = csr_array((node.size, unknowns))
            for slope, argument in zip(slopes, node.arguments, strict=True):
                if argument.varies:
                    finite = np.nan_to_num(np.broadcast_to(slope, node.size), posinf=0, neginf=0)
                    known[node] += diags_array(finite) @ of(argument)
        return of(total)


def linearised(leaf: Node, state: Floats) -> Sum | None:
    """The leaf to first order about a state, if that is affine in some coefficients too."""
    values: dict[Node, Sum] = {}
    tangents: dict[Node, Sum] = {}

    def value_of(part: Sum) -> Sum:
        terms = []
        for (coefficient, read), matrix in part.terms.items():
            if read.operation == "state":
                found = matrix @ state
                found[np.abs(found) < CANCELLED * (abs(matrix) @ np.abs(state))] = 0
                terms.append(((coefficient, ONE), column(found)))
            else:
                inner = (
                    values[read].mapped(matrix)
                    if read.arguments
                    else Sum(part.size, {((), ONE): matrix})
                )
                terms += inner.scaled(np.ones(part.size), coefficient).terms.items()
        return Sum.of(part.size, terms)

    def tangent_of(part: Sum) -> Sum:
        found = part.part("state")
        for (coefficient, read), matrix in part.part().terms.items():
            found += tangents[read].mapped(matrix).scaled(np.ones(part.size), coefficient)
        return found

    for node in (each for each in nodes_of([Sum.node(leaf)]) if each.arguments):
        arguments = list(map(value_of, node.arguments))
        try:
            with np.errstate(all="ignore"):
                values[node] = elementwise(node.operation, arguments, (), node.table)
                arrays = (Traced.of(each, (node.size,)) for each in (values[node], *arguments))
                slopes = operation(node.operation, node.table).slopes(*arrays)
        except (Untraceable, TypeError):
            return None
        tangents[node] = Sum(node.size, {})
        for slope, argument in zip(slopes, node.arguments, strict=True):
            tangents[node] += (
                Traced.of(tangent_of(argument), (node.size,)) * lifted(slope)
            ).content
        if not (values[node].is_scalars and tangents[node].is_affine):
            return None
    found = values[leaf] + tangents[leaf] + -value_of(tangents[leaf])
    return found if all(np.isfinite(matrix.data).all() for matrix in found.terms.values()) else None
