"""What the error estimate needs from a whole mesh. It is found once, when a model is checked."""

import math
from collections.abc import Sequence

import numpy as np

from ..base import (
    LARGEST_FACTORISED,
    TINY,
    Floats,
    InputError,
    Memo,
    Sparse,
    factorised,
    iterated,
    same,
)
from ..data import ErrorBasis, Model, Samples
from ..forms import Form, Operators, Tetrahedra
from ..mechanics import compliance, rest_stiffness
from .probes import probes_of
from .seeds import known_starts

# With so many sums, the error's size is three times too low once in a thousand times.
_SUMS = 8
# The error's equation is solved at so many time scales at most, with this factor between them.
_MOST_SCALES, _SCALE_FACTOR = 4, 10
# Of the largest singular value. A fainter dual adds nothing to the others.
_FAINTEST_DUAL = 1e-4
# Any fields can serve as duals, so an iteration need not converge.
_ITERATION_TOLERANCE, _MOST_ITERATIONS = 1e-4, 300
# On a line or a surface, a factorisation stays cheap up to so many times more unknowns.
_FLAT_GAIN = 20
_LANDMARKS, PROBES = 64, 96

_elsewhere = Memo[ErrorBasis]()


def error_basis(model: Model, form: Form, forms: Sequence[Form], sketched: bool) -> ErrorBasis:
    """The basis of the starts of all `forms` on this mesh, with duals if it is `sketched`."""
    count, d = form.initial.shape
    spreads = np.ones(d) if form.traits.vector else probes_of(model, form.domain, PROBES).spreads
    signs = np.random.default_rng(0).choice(
        np.array([-1, 1], np.int8), (count * d, _SUMS * sketched)
    )
    duals = sums = error_sums(signs, spreads)
    if sketched and form.operators:
        duration = model.settings.get("duration") or _SCALE_FACTOR**2 * form.dt
        duals = _system_duals(form.operators, sums, form.dt, duration)
    elif sketched and isinstance(form.term, Tetrahedra):
        duals = _dent_duals(model, form.term, sums)
    starts, usual = known_starts(model, [f for f in forms if same(f.points, form.points)])
    arrays = signs, duals.astype(np.float32), starts.astype(np.float32), np.array(usual)
    return ErrorBasis(_landmarks(form), spreads, *arrays)


def basis_for(model: Model, form: Form, samples: Samples) -> ErrorBasis:
    """An error basis with duals: the samples', or on another mesh a new one."""
    known = samples.error_basis
    if known and fits(known, form) and known.signs.size:
        return known
    key = form.points, type(form.term)
    return _elsewhere.get(model, key, lambda: error_basis(model, form, [form], True))


def fits(basis: ErrorBasis, form: Form) -> bool:
    return len(basis.signs) == form.initial.size and np.array_equal(
        basis.landmarks, _landmarks(form)
    )


def _landmarks(form: Form) -> Floats:
    return np.asarray(form.points[:: -(-len(form.points) // _LANDMARKS)])


def error_sums(signs: Floats, spreads: Floats) -> Floats:
    """(N d, s): the weights of sums whose squares add up to about the error's mean square."""
    sizes = np.resize(spreads, len(signs)) * math.sqrt(signs.size / len(spreads))
    return np.asarray(signs / sizes[:, None])


def _system_duals(system: Operators, sums: Floats, dt: float, duration: float) -> Floats:
    """An orthonormal basis of (mass + h stiffness)⁻ᵀ sums, for h from a step to half of a run."""
    longest, free = max(duration / 2, 2 * dt), system.free
    count = min(1 + math.ceil(math.log(longest / dt / 2, _SCALE_FACTOR)), _MOST_SCALES)
    duals = []
    for h in np.geomspace(2 * dt, longest, count):
        found = np.zeros(sums.shape)
        found[free] = _solved(system.newton_matrix(h)[free][:, free].T.tocsr(), sums[free])
        duals.append(np.nan_to_num(found / (np.linalg.norm(found, axis=0) + TINY)))
    together = np.hstack(duals)
    squares, mixes = np.linalg.eigh(together.T @ together)
    kept = squares > _FAINTEST_DUAL**2 * squares[-1]
    return np.asarray(together @ (mixes[:, kept] / np.sqrt(squares[kept])))


def _solved(matrix: Sparse, columns: Floats) -> Floats:
    size = matrix.shape[0]
    # Short rows and a narrow band are signs of a 2-D mesh, whose factors fill in little.
    is_flat = matrix.nnz < 10 * size and _bandwidth(matrix) < 4 * math.sqrt(size)
    if size <= LARGEST_FACTORISED * (_FLAT_GAIN if is_flat else 1) / 2:
        try:
            options = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0.01}
            return np.asarray(factorised("", matrix, **options).solve(columns))
        except InputError:  # a growing mode may have just this time scale
            return columns
    symmetric = abs(matrix - matrix.T).max() <= 1e-9 * abs(matrix).max()
    settings = _ITERATION_TOLERANCE, _MOST_ITERATIONS, symmetric
    return np.column_stack([iterated(matrix, column, *settings)[0] for column in columns.T])


def _bandwidth(matrix: Sparse) -> int:
    """The bandwidth after a reverse Cuthill-McKee ordering."""
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    places, entries = np.argsort(reverse_cuthill_mckee(matrix)), matrix.tocoo()
    return int(np.abs(places[entries.row] - places[entries.col]).max(initial=0))


def _dent_duals(model: Model, body: Tetrahedra, sums: Floats) -> Floats:
    """The static response of a body with mu = 1 to the `sums` as forces, less that of the modes.

    The motions that the modes leave out are fast, so statics holds. Weak springs hold a free body.
    """
    mesh, material, mu = body.domain, body.material, body.material.moduli[0]
    unit = type(material)(material.mu / mu, material.lam / mu)
    springs = 0.1 * mesh.vertex_volumes / np.square(mesh.extent).sum()
    respond = compliance(mesh, unit, springs, body.free)
    whole = np.column_stack([respond(forces.reshape(-1, 3)).ravel() for forces in sums.T])
    modes = np.zeros((len(mesh.points), 3, model.latent_dim))
    u = model.field.evaluate(mesh.points[body.free], model.latents[0][0], dq=True)
    modes[body.free] = u.dq
    flat = modes.reshape(len(sums), -1)
    forces = rest_stiffness(mesh, unit) @ flat + springs.repeat(3)[:, None] * flat
    inverse = np.linalg.pinv(flat.T @ forces, 1e-12, hermitian=True)
    return np.asarray(whole - flat @ (inverse @ (flat.T @ sums)))
