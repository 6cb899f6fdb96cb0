"""A traced equation on its modes, as the runtime's table."""

from collections.abc import Sequence

import numpy as np

from ..base import TINY, Floats, Table
from ..data import Recording
from ..forms import WEIGHTS, is_product
from ..tracing import (
    Assembler,
    Basis,
    Coefficient,
    Coefficients,
    Node,
    Sum,
    Values,
    elementwise,
    product,
)
from .scheme import RINGING_THETA
from .traced_modes import Spaces
from .traced_table import affine_terms, traced_table
from .traced_terms import Affine, Quadratic, SampledTerm, projected_products, spread_states

# A rule is fitted in so many states, as far as so many values allow.
_STATES, _FEWEST_STATES, _MOST_VALUES = 200, 24, 30_000_000
# Beyond so many latents, a quadratic term's tensor costs more than its samples.
_MOST_FOR_A_TENSOR = 128
# A rule's error has this share of a run to act.
_ACTING_SHARE = 0.1
# A step is long beyond so many of the equation's own.
LONG_STEP = 1.5

# The leading modes are this share of a field's, and at least so many.
_LEADING_SHARE, _FEWEST_LEADING = 0.3, 16
# An output's closure has the products of so many leading latents.
OUTPUT_PAIRS = 12

Corrections = dict[tuple[bool, Coefficient], Floats]
"""Matrices that hold for a long step or else for a short one, each times a coefficient."""


class ProjectedForm:
    """Galerkin's projection of a traced form.

    `miss` is the share of the fields' variation by which sampling may move them, and `tolerance`
    that which Newton's method may leave.
    """

    def __init__(
        self, spaces: Spaces, runs: Sequence[Recording], miss: float, tolerance: float, seed: int
    ) -> None:
        self.spaces, self.form = spaces, (form := spaces.form)
        self._tolerance = tolerance
        self.mass, self.affine = (
            Affine(spaces).add(part, spaces.tests) for part in (form.mass, form.rate)
        )
        term = form.rate.part()
        exact = {
            k: m
            for k, m in term.terms.items()
            if is_product(k[1]) and spaces.latents <= _MOST_FOR_A_TENSOR
        }
        others = Sum(term.size, {key: m for key, m in term.terms.items() if key not in exact})
        self.sampled, lines = Sum(spaces.tests.shape[1], {}), dict[Node, Sum]()
        if others.terms:
            size = sum({leaf: leaf.size for _, leaf in others.terms}.values())
            count = int(np.clip(_MOST_VALUES // size, _FEWEST_STATES, _STATES))
            sampler = SampledTerm(spaces, others, spread_states(spaces, runs, count))
            sampler.add_lines(self.affine)
            lines = sampler.lines
        rest = Sum(term.size, {key: m for key, m in term.terms.items() if key[1] not in lines})
        slopes = Values(form.middle, spaces.mean).jacobian(rest, form.size)
        self._slopes = spaces.tests.T @ (slopes @ spaces.trial)
        self._lead = 1 / (_ACTING_SHARE * (form.dt or 1) * max(run.steps[-1] for run in runs))
        # Under a slow input, most of the error drifts into the model's own modes.
        n, rows = spaces.unknowns, spaces.trial.shape[1]
        self._followed = range(0 if form.dt and rows > n else n, rows)
        self._error_linear = self._for_the_error()
        if others.terms:
            weights = sampler.weights(self._response, miss, seed)
            sampler.add_lines(self.affine, weights)
            self.sampled = sampler.sampled(weights)
        self.quadratic = projected_products(spaces, Sum(term.size, exact), self.affine)
        self._prepare_programs(runs)

    def drop_small_products(self) -> None:
        """Drops the products of two trailing modes, half of the tensor's cost, for a closure."""
        first, count, tensors = self.quadratic
        if (
            np.count_nonzero(~self.spaces.algebraic) == count == self.spaces.blocks[0][1]
            and not first
        ):
            kept = np.triu_indices(count)[0] < max(_LEADING_SHARE * count, _FEWEST_LEADING)
            self.quadratic = Quadratic(first, count, {c: t * kept for c, t in tensors.items()})

    def _response(self, values: Values) -> Floats:
        """The linearised map from tested forces to the states that they cause."""
        matrix = (
            self._lead * self.mass.at(values)[:, :-1]
            - self.affine.at(values)[:, :-1]
            - self._slopes
        )
        sizes = np.abs(matrix).max(axis=1) + TINY
        return np.asarray(np.linalg.pinv(matrix / sizes[:, None], 1e-10) / sizes)

    def _for_the_error(self) -> dict[Coefficient, Floats]:
        """The linear part, with the term's mean slopes. Those must not make the error grow for
        ever."""
        from scipy.linalg import eigvals

        n, middle = self._followed.start, Values(self.form.middle)
        parts = {c: part[n:, n:-1].copy() for c, part in self.affine.parts.items()}
        parts[()] = parts.get((), 0) + self._slopes[n:, n:]
        if self.form.dt and len(mass := self.mass.at(middle)[n:, n:-1]):
            rates = eigvals(sum(middle.coefficient(c) * part for c, part in parts.items()), mass)
            growth = rates.real[np.abs(rates) < 1e3 / self.form.dt].max(initial=0)
            parts[()] = parts[()] - max(growth - _ACTING_SHARE * self._lead, 0) * mass
        return parts

    def _prepare_programs(self, runs: Sequence[Recording]) -> None:
        from scipy.sparse import csr_array

        form, spaces = self.form, self.spaces
        if form.dt is None:
            # From the most central solution. Their mean may be unstable, as that of bent beams is.
            known = spaces.basis.coordinates(np.array([run.frames[-1] for run in runs]))
            first = known[np.linalg.norm(known, axis=1).argmin()]
            self._start = Sum.constant(np.pad(first, (0, spaces.trial.shape[1] - len(first))))
        else:
            reading, n = (spaces.trial / np.square(spaces.trial).sum(axis=0)).T, spaces.unknowns
            reading[n:] -= reading[n:] @ spaces.trial[:, :n] @ reading[:n]  # what the state misses
            self._start = (form.initial + Sum.constant(-spaces.mean)).mapped(csr_array(reading))
        dt = Sum.node(Node("scalar", 1, name="dt"))
        limit = Sum.constant(np.array([LONG_STEP * (form.dt or 1)]))
        self._steps = {
            is_long: next(iter(elementwise("less", pair).terms))[0]
            for is_long, pair in ((False, (dt, limit)), (True, (limit, dt)))
        }

    @property
    def scheme(self) -> str:
        if self.form.dt is None:
            return "steady"
        if self.form.integrator == "bdf2":
            return "extrapolated bdf2" if self.form.is_quadratic else "bdf2"
        return (
            "rk4" if self.form.integrator == "rk4" and not self.spaces.algebraic.any() else "theta"
        )

    @property
    def theta(self) -> float:
        """The trapezoidal rule stands in for Runge-Kutta's where a row is algebraic."""
        return 0.5 if self.form.integrator == "rk4" else WEIGHTS[self.form.integrator]

    def table(
        self, corrections: Corrections | None = None, readings: Corrections | None = None
    ) -> Table:
        """The `corrections` (n, n + 1) add to the affine part. The `readings` add to the outputs,
        from y, a 1, and the products of the leading latents."""
        form, spaces, coefficients = self.form, self.spaces, Coefficients()
        n, rows = spaces.unknowns, spaces.trial.shape[1]
        affine = {c: part[:, [*range(n), rows]] for c, part in self.affine.parts.items()}
        for (is_long, coefficient), matrix in (corrections or {}).items():
            affine[product(self._steps[is_long], coefficient)] = np.pad(
                matrix, ((0, rows - n), (0, 0))
            )

        states, errors, both = range(n), self._followed, range(rows)
        terms = {
            "mass": affine_terms(self.mass.parts, coefficients, both, states),
            "linear": affine_terms(affine, coefficients, both, states),
            "source": affine_terms(affine, coefficients, both, range(n, n + 1)),
            "error_mass": affine_terms(self.mass.parts, coefficients, errors, errors),
            "error_linear": affine_terms(
                self._error_linear, coefficients, *[range(len(errors))] * 2
            ),
        }
        return traced_table(
            form,
            coefficients,
            self.scheme,
            **terms | self._programs(coefficients, readings or {}),
            unknowns=n,
            latents=spaces.latents,
            errors=rows - n,
            drifts=n - errors.start,
            algebraic=spaces.algebraic.astype(np.int32),
            theta=self.theta,
            error_theta=1.0 if n == spaces.latents else RINGING_THETA,
            tolerance=self._tolerance,
            blocks=np.array(spaces.blocks, np.int32),
            moments=spaces.moments,
        )

    def _programs(self, coefficients: Coefficients, readings: Corrections) -> dict[str, Table]:
        spaces, (first, count, tensors) = self.spaces, self.quadratic
        coefficients.add([self.sampled, self.form.outputs, self._start])
        factors = list(map(coefficients.place, tensors))
        places = [coefficients.place(product(self._steps[long], c)) for long, c in readings]
        known, basis = len(coefficients), Basis(spaces.mean, spaces.trial[:, : spaces.unknowns])
        term = Assembler(coefficients, known + spaces.unknowns, basis)
        pairs = term.pairs(known + first, count) if count else 0

        def add_tensors(target: int) -> None:
            for factor, matrix in zip(factors, tensors.values(), strict=True):
                term.dense(target, pairs, factor, matrix)

        n, outputs = spaces.unknowns, Assembler(coefficients, known + spaces.unknowns, basis)
        products = outputs.pairs(known, min(OUTPUT_PAIRS, n)) if readings else 0

        def add_readings(target: int) -> None:
            for factor, matrix in zip(places, readings.values(), strict=True):
                for source, part in zip(
                    (known, 0, products), np.hsplit(matrix, [n, n + 1]), strict=True
                ):
                    outputs.dense(target, source, factor, part)

        return {
            "nonlinear": term.finished(self.sampled, add_tensors),
            "outputs": outputs.finished(self.form.outputs, add_readings),
            "start": Assembler(coefficients, known).finished(self._start),
            "coefficients": coefficients.program(self.form.scalar_names),
        }
