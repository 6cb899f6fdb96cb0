"""A traced equation's terms at full order: native expressions, and SciPy's sparse factors."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..base import Floats, InputError, Sparse, Table, core
from ..tracing import Assembler, Coefficients, Sum, Values
from .traced import TracedForm

# A solution that is so many times its right-hand side, in a matrix of rows of size 1, is rounding.
_SINGULAR = 1e13
_CURE = "Check that each unknown has an equation, and fix a value of any field that floats."
# After so many solves, it pays to copy the factors for the native substitution.
_MANY_SOLVES = 24


class Compiled(NamedTuple):
    """mass y' = linear y + source + term(y). Each part comes with its coefficient's place."""

    form: TracedForm
    masses: list[tuple[int, Sparse]]
    linears: list[tuple[int, Sparse]]
    sources: list[tuple[int, Floats]]
    term: Sum
    term_program: Table
    coefficient_program: Table
    coefficient_count: int

    @classmethod
    def of(cls, form: TracedForm) -> "Compiled":
        known, term = Coefficients(), form.rate.part()
        known.add([form.rate, form.mass])
        masses, linears = (
            [(known.place(c), matrix) for (c, _), matrix in part.terms.items()]
            for part in (form.mass, form.rate.part("state"))
        )
        sources = [(known.place(c), vector) for c, vector in form.rate.vectors().items()]
        program = Assembler(known, len(known) + form.size).finished(term)
        return cls(
            form,
            masses,
            linears,
            sources,
            term,
            program,
            known.program(form.scalar_names),
            len(known),
        )


class TracedSystem:
    """The matrices and the term for one choice of parameters, at the time that was last set."""

    mass: Sparse
    linear: Sparse
    source: Floats

    def __init__(self, compiled: Compiled, parameters: Floats) -> None:
        self._compiled, self._parameters, self.form = compiled, parameters, compiled.form
        count, size = compiled.coefficient_count, self.form.size
        self._scalars = core.Expression(
            compiled.coefficient_program.native, 1 + len(self.form.scalar_names), count
        )
        self._term = core.Expression(compiled.term_program.native, count + size, size)
        self._coefficients = np.full(count, np.nan)
        self.slopes: Sparse = None
        """The term's Jacobian, once an iteration has needed it."""
        self._inverses: dict[tuple[float, float], Callable[[Floats], Floats]] = {}
        empty = Sum.constant(np.zeros(size))
        self.mass = self.linear = Values({}).jacobian(empty, size)
        self.source = np.zeros(size)

    def set_time(self, time: float, inputs: Floats) -> None:
        values = np.concatenate([[1], self._parameters, inputs, [time, self.form.dt or 1]])
        self.scalars = dict(zip(self.form.scalar_names, values[1:].tolist(), strict=True))
        new = self._scalars.evaluate(values)
        if not np.isfinite(new).all():
            raise InputError(f"a function of the parameters is NaN or infinite at {self.scalars}.")
        changed, self._coefficients, compiled = new != self._coefficients, new, self._compiled
        for name, parts in (
            ("mass", compiled.masses),
            ("linear", compiled.linears),
            ("source", compiled.sources),
        ):
            if any(changed[place] for place, _ in parts):
                setattr(self, name, sum(new[place] * part for place, part in parts))
                self._inverses = self._inverses if name == "source" else {}

    def term(self, y: Floats) -> Floats:
        return self._term.evaluate(np.concatenate([self._coefficients, y]))

    def rate(self, y: Floats) -> Floats:
        """The rate of the rows that have a mass. A multiplier belongs to the step's end alone."""
        rate = self.linear @ (y * ~self.form.multipliers) + self.source + self.term(y)
        return np.where(self.form.algebraic, 0, rate)

    def linearise(self, y: Floats) -> None:
        self.slopes = Values(self.scalars, y).jacobian(self._compiled.term, len(y))
        self._inverses = {}

    def inverse(self, lead: float, weight: float) -> Callable[[Floats], Floats]:
        """A solver for lead mass - weight (linear + slopes).

        Algebraic rows and multipliers have the weight 1.
        """
        if (lead, weight) not in self._inverses:
            from scipy.sparse import diags_array

            rows, columns = np.where(self.form.algebraic, 1.0, weight), self.form.multipliers
            slopes = self.linear if self.slopes is None else self.linear + self.slopes
            matrix = lead * self.mass - diags_array(rows) @ slopes
            if weight < 1 and columns.any():
                matrix -= diags_array(1 - rows) @ self.linear @ diags_array(1.0 * columns)
            self._inverses = {(lead, weight): inverse_of(matrix)}
        return self._inverses[lead, weight]


def inverse_of(matrix: Sparse) -> Callable[[Floats], Floats]:
    """Rows that hold only their own unknown are solved first, which keeps a pattern symmetric."""
    from scipy.sparse import csr_array, diags_array

    (matrix := csr_array(matrix)).eliminate_zeros()
    if not (sizes := abs(matrix).max(axis=1).toarray().ravel()).all():
        raise InputError(f"the system is singular: its row {sizes.argmin()} is zero. {_CURE}")
    alone = (np.diff(matrix.indptr) == 1) & ((diagonal := matrix.diagonal()) != 0)
    if alone.all():
        return lambda known: np.asarray(known / diagonal)
    held = np.flatnonzero(alone)
    free = np.flatnonzero(~alone)
    divisors = np.where(alone, diagonal, sizes)
    scaled = (diags_array(1 / sizes) @ matrix)[free]
    factors, coupling = _Factors(scaled[:, free].tocsc()), scaled[:, held].tocsc()

    def solve(known: Floats) -> Floats:
        found = known / divisors
        if not len(held):
            return factors.solve(found)
        found[free] = factors.solve(found[free] - coupling @ found[held])
        return np.asarray(found)

    return solve


class _Factors:
    """SuperLU's, of a matrix whose rows have the size 1."""

    def __init__(self, matrix: Sparse) -> None:
        from scipy.sparse.linalg import splu

        probe = np.random.default_rng(0).random(matrix.shape[0])
        columns, self._solves = abs(matrix).max(axis=0).toarray().ravel(), 0
        for order, threshold in (
            ("MMD_AT_PLUS_A", 1e-6),
            ("COLAMD", 1.0),
        ):  # few pivots keep it sparse
            with suppress(RuntimeError):
                self._factors = splu(matrix, order, threshold)
                found = self._factors.solve(probe)
                if (
                    np.abs(found * columns).max() < _SINGULAR
                    and np.abs(matrix @ found - probe).max() < 1e-4
                ):
                    return
        raise InputError(f"the system is singular. {_CURE}")

    def solve(self, known: Floats) -> Floats:
        self._solves += 1
        if self._solves == _MANY_SOLVES:
            lu = self._factors
            parts = [(t.indptr, t.indices, t.data) for t in (lu.L.tocsr(), lu.U.tocsr())]
            self._factors = core.TriangularFactors(*parts[0], *parts[1], lu.perm_r, lu.perm_c)
        return np.asarray(self._factors.solve(known))
