"""Products of traced arrays with dense and sparse matrices, and Einstein's sums."""

import math
import string
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .array import Traced, Untraceable, lifted
from .sums import gather


def is_matrix(value: Any) -> bool:
    return isinstance(value, ScaledMatrix) or hasattr(value, "tocsr")


@dataclass(frozen=True)
class ScaledMatrix:
    """A sum of sparse matrices with traced factors, such as `conduction + p.h * skin`."""

    parts: tuple[tuple[Any, Any], ...]
    __array_ufunc__ = None

    @classmethod
    def of(cls, value: Any) -> "ScaledMatrix":
        return value if isinstance(value, cls) else cls(((1.0, value),))

    shape = property(lambda self: self.parts[0][1].shape)
    T = property(lambda self: ScaledMatrix(tuple((f, matrix.T) for f, matrix in self.parts)))

    def tocsr(self) -> "ScaledMatrix":
        return self

    tocsc = tocsr

    def __add__(self, other: Any) -> "ScaledMatrix":
        return (
            self
            if np.isscalar(other) and not other
            else ScaledMatrix(self.parts + self.of(other).parts)
        )

    def __mul__(self, factor: Any) -> "ScaledMatrix":
        if is_matrix(factor) or np.ndim(factor):
            raise Untraceable(
                "a sparse matrix is scaled by an array. Scale its product instead: k * (A @ u)"
            )
        return ScaledMatrix(tuple((own * factor, matrix) for own, matrix in self.parts))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: Any) -> "ScaledMatrix":
        return self.__mul__(1 / divisor)

    def __neg__(self) -> "ScaledMatrix":
        return self * -1.0

    def __sub__(self, other: Any) -> "ScaledMatrix":
        return self + -self.of(other)

    def __rsub__(self, other: Any) -> "ScaledMatrix":
        return (-self).__add__(other)

    def __matmul__(self, other: Any) -> Any:
        if is_matrix(other):
            return ScaledMatrix(
                tuple((f * g, a @ b) for f, a in self.parts for g, b in self.of(other).parts)
            )
        return sum(factor * _left_product(matrix, lifted(other)) for factor, matrix in self.parts)

    dot = __matmul__

    def __rmatmul__(self, other: Any) -> Any:
        return self.of(other) @ self if is_matrix(other) else (self.T @ lifted(other).T).T


def sparse_product(a: Any, b: Any) -> Any:
    """a * b, where one is sparse. For SciPy's older class of matrices that is a @ b."""
    from scipy.sparse import spmatrix

    matrix, other = (a, b) if is_matrix(a) else (b, a)
    return (
        matmul(a, b)
        if isinstance(matrix, spmatrix) and np.ndim(other)
        else ScaledMatrix.of(matrix) * other
    )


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
        return ScaledMatrix.of(a) @ b
    if is_matrix(b):
        return ScaledMatrix.of(b).__rmatmul__(a)
    if hasattr(a, "matvec"):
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
    lengths = [a.ndim - len(own) + 3 for own, a in zip(given.split(","), arrays, strict=True)]
    dots = spare[
        : max(n * ("..." in own) for own, n in zip(given.split(","), lengths, strict=True))
    ]
    labels = [
        own.replace("...", dots[len(dots) - n :])
        for own, n in zip(given.split(","), lengths, strict=True)
    ]
    once = sorted(letter for letter in set(given) if letter.isalpha() and given.count(letter) == 1)
    result = result.replace("...", dots) if arrow else dots + "".join(once)
    letters = result + "".join(sorted(set("".join(labels)) - set(result)))

    def aligned(array: Traced, own: str) -> Traced:
        present = "".join(letter for letter in letters if letter in own)
        missing = tuple(axis for axis, letter in enumerate(letters) if letter not in own)
        return array.moved(
            lambda index: np.expand_dims(np.einsum(f"{own}->{present}", index), missing)
        )

    def contracted(total: Any, number: int) -> Traced:
        own = aligned(arrays[number], labels[number])
        needed = result + "".join(labels[number + 1 :])
        axes = tuple(axis for axis, letter in enumerate(letters) if letter not in needed)
        return summed(own if total is None else total * own, axes)

    found: Any = reduce(contracted, range(len(arrays)), None)
    return found.reshape(found.shape[: len(result)])
