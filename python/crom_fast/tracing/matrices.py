"""Products of traced arrays with dense and sparse matrices, and Einstein's sums."""

import math
import string
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any

import numpy as np

from ..base import Indices
from .array import Picked, Traced, Untraceable, lifted
from .sums import gather

Product = Callable[[Traced], Any]


def is_matrix(value: Any) -> bool:
    return not isinstance(value, Picked) and hasattr(value, "tocsr")


@dataclass(frozen=True)
class TracedMatrix:
    """A sparse matrix with traced factors or entries, such as `conduction + p.h * skin`. It is
    known by its products with an array: `times`, and `transposed_times`."""

    shape: tuple[int, ...]
    times: Product
    transposed_times: Product
    is_spmatrix: bool
    """For SciPy's older class, a * b is a @ b."""

    __array_ufunc__ = None

    @classmethod
    def of(cls, value: Any) -> "TracedMatrix":
        from scipy.sparse import spmatrix

        if isinstance(value, cls):
            return value
        if isinstance(value, Traced):
            return cls(value.shape, partial(matmul, value), partial(matmul, value.T), False)
        products = partial(_left_product, value), lambda array: _left_product(value.T, array)
        return cls(value.shape, *products, isinstance(value, spmatrix))

    @classmethod
    def of_entries(
        cls, like: Any, entries: Traced, rows: Indices, columns: Indices
    ) -> "TracedMatrix":
        """A traced matrix with the shape and the class of `like`. Entries in one place add up."""

        def times(to: Indices, of: Indices, shape: tuple[int, ...], array: Traced) -> Any:
            parts = (entries * _left_product(gather(of, shape[1]), array).T).T
            return _left_product(gather(to, shape[0]).T, parts)

        return replace(
            cls.of(like),
            times=partial(times, rows, columns, like.shape),
            transposed_times=partial(times, columns, rows, like.shape[::-1]),
        )

    def transpose(self) -> "TracedMatrix":
        return TracedMatrix(self.shape[::-1], self.transposed_times, self.times, self.is_spmatrix)

    T = property(transpose)

    def tocsr(self) -> "TracedMatrix":
        return self

    tocsc = tocoo = copy = tocsr

    def __add__(self, other: Any) -> "TracedMatrix":
        if np.isscalar(other) and not other:
            return self
        more = self.of(other)
        return replace(
            self,
            times=lambda x: self.times(x) + more.times(x),
            transposed_times=lambda x: self.transposed_times(x) + more.transposed_times(x),
        )

    def _scaled(self, factor: Any) -> "TracedMatrix":
        if is_matrix(factor) or np.ndim(factor):
            raise Untraceable(
                "a sparse matrix is scaled by an array. Scale its product instead: k * (A @ u)"
            )
        return replace(
            self,
            times=lambda x: factor * self.times(x),
            transposed_times=lambda x: factor * self.transposed_times(x),
        )

    def __mul__(self, other: Any) -> Any:
        is_product = self.is_spmatrix and (is_matrix(other) or np.ndim(other))
        return self @ other if is_product else self._scaled(other)

    def __rmul__(self, other: Any) -> Any:
        if is_matrix(other):
            return self.of(other) * self
        is_product = self.is_spmatrix and np.ndim(other)
        return self.__rmatmul__(other) if is_product else self._scaled(other)

    def __radd__(self, other: Any) -> "TracedMatrix":
        return self.of(other) + self if is_matrix(other) else self + other

    def __truediv__(self, divisor: Any) -> "TracedMatrix":
        return self._scaled(1 / divisor)

    def __neg__(self) -> "TracedMatrix":
        return self._scaled(-1.0)

    def __sub__(self, other: Any) -> "TracedMatrix":
        return self + -self.of(other)

    def __rsub__(self, other: Any) -> "TracedMatrix":
        return (-self).__radd__(other)

    def __matmul__(self, other: Any) -> Any:
        if not is_matrix(other):
            return self.times(lifted(other))
        right = self.of(other)
        return TracedMatrix(
            (self.shape[0], right.shape[1]),
            lambda x: self.times(right.times(x)),
            lambda x: right.transposed_times(self.transposed_times(x)),
            self.is_spmatrix,
        )

    dot = __matmul__

    def __rmatmul__(self, other: Any) -> Any:
        return self.of(other) @ self if is_matrix(other) else (self.T @ lifted(other).T).T


def _left_product(matrix: Any, array: Traced) -> Traced:
    """Along the array's first axis."""
    from scipy.sparse import csr_array, eye_array, kron

    if matrix.shape[1] != len(array):
        raise ValueError(
            f"a matrix of shape {matrix.shape} cannot multiply an array of shape {array.shape}"
        )
    whole, columns = csr_array(matrix, dtype=float), math.prod(array.shape[1:])
    whole = whole if columns == 1 else kron(whole, eye_array(columns), "csr")
    return Traced.of(array.content.mapped(whole), (matrix.shape[0], *array.shape[1:]))


def matmul(a: Any, b: Any) -> Any:
    if is_matrix(a) or (
        type(a) is np.ndarray and a.dtype != object and a.ndim == 2 and np.ndim(b) <= 2
    ):
        return TracedMatrix.of(a) @ b
    if is_matrix(b):
        return TracedMatrix.of(b).__rmatmul__(a)
    if hasattr(a, "rmatvec"):
        raise Untraceable("a LinearOperator hides its entries. Use a sparse matrix")
    left, right = ("...ij" if np.ndim(a) > 1 else "j"), ("...jk" if np.ndim(b) > 1 else "j")
    result = (
        "..." * (max(np.ndim(a), np.ndim(b)) > 1) + "i" * (np.ndim(a) > 1) + "k" * (np.ndim(b) > 1)
    )
    return einsum(f"{left},{right}->{result}", a, b)


def summed(array: Traced, axes: tuple[int, ...]) -> Traced:
    """The axes stay, with a length of 1."""
    shape = tuple(1 if axis in axes else n for axis, n in enumerate(array.shape))
    rows = np.broadcast_to(np.arange(math.prod(shape)).reshape(shape), array.shape)
    return Traced.of(array.content.mapped(gather(rows.ravel(), math.prod(shape)).T.tocsr()), shape)


def einsum(subscripts: str, *operands: Any, **_: Any) -> Any:
    arrays = list(map(lifted, operands))
    given, arrow, result = subscripts.replace(" ", "").partition("->")
    spare = "".join(letter for letter in string.ascii_letters if letter not in subscripts)
    lengths = [a.ndim - len(term) + 3 for term, a in zip(given.split(","), arrays, strict=True)]
    dots = spare[
        : max(n * ("..." in term) for term, n in zip(given.split(","), lengths, strict=True))
    ]
    labels = [
        term.replace("...", dots[len(dots) - n :])
        for term, n in zip(given.split(","), lengths, strict=True)
    ]
    once = sorted(letter for letter in set(given) if letter.isalpha() and given.count(letter) == 1)
    result = result.replace("...", dots) if arrow else dots + "".join(once)
    letters = result + "".join(sorted(set("".join(labels)) - set(result)))

    def aligned(array: Traced, term: str) -> Traced:
        present = "".join(letter for letter in letters if letter in term)
        missing = tuple(axis for axis, letter in enumerate(letters) if letter not in term)
        return array.moved(
            lambda index: np.expand_dims(np.einsum(f"{term}->{present}", index), missing)
        )

    def contracted(total: Any, number: int) -> Traced:
        factor = aligned(arrays[number], labels[number])
        needed = result + "".join(labels[number + 1 :])
        axes = tuple(axis for axis, letter in enumerate(letters) if letter not in needed)
        return summed(factor if total is None else total * factor, axes)

    found: Any = reduce(contracted, range(len(arrays)), None)
    return found.reshape(found.shape[: len(result)])
