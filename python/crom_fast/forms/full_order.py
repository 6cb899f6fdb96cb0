"""The full-order solver of a form."""

from collections.abc import Callable

import numpy as np

from ..base import DeviceError, DivergenceError, Floats, Indices, InputError, Sparse, Table, core
from ..base import cuda as devices
from .form import Form, require_device
from .operators import Operators, Prescribed
from .sparse_solver import SparseSolver
from .terms import KERNEL_ROUNDING, Callback, Linear, RowFunction, Source

Solver = Callable[[Floats, int], None]
"""Fills frames (T+1, N, d), with so many substeps between two."""


def full_order_solver(
    form: Form, device: str, limit: Callable[[float], float], table: Table | None = None
) -> Solver:
    """A run has diverged beyond `limit(duration)`. A `table` stands in for the form's own."""
    if form.operators:
        return _sparse_solver(form, form.operators, device)
    table = table or form.tabulate(np.arange(len(form.points))).table
    equation = table.equation(form.parameters, form.dt)
    if equation.needs:
        raise InputError(
            f"a {form.name} problem that needs derivatives has no full-order solver. "
            "Run your own, and pass its frames as Snapshots(points, values, times, problem)."
        )
    device = require_device(device, form.name, form.integrator, equation)
    if form.stepper.is_implicit:
        return _sparse_solver(form, _as_operators(form, table, equation), device)

    def fill(frames: Floats, substeps: int) -> None:
        frames[0] = form.initial
        plan = frames, form.dt, substeps, limit(form.dt * len(frames))
        if device == "cpu":
            done = core.solve(equation, form.stepper.native(), *plan)
        else:
            done = core.cuda_solve(devices.gpu_number(device), equation, *plan)
        if done < len(frames) - 1:
            raise DivergenceError(
                f"the full-order run diverged at step {done + 1}. "
                f"Use a smaller dt than {form.dt:g}, or check the parameters and their units."
            )

    return fill


def _sparse_solver(form: Form, operators: Operators, device: str) -> Solver:
    if devices.checked_device(device) != "cpu":
        raise DeviceError(f"the GPU has no kernel for a {form.name}. Use device='cpu'.")
    return SparseSolver(operators, form.initial, form.dt, form.stepper).fill


def _as_operators(form: Form, table: Table, equation: core.NativeEquation) -> Operators:
    """du/dt = rate for Newton's method: a linear stencil as its matrix, any other as a callback."""
    from scipy import sparse

    (count, d), size = form.initial.shape, form.initial.size
    at_rest = np.zeros((count, d), np.float32)

    def everywhere(rows: Indices) -> tuple[Indices, RowFunction]:
        return rows, lambda t, u: equation.rate(t, form.dt, u, at_rest, None, None).astype(float)

    stiffness = sparse.csr_array((size, size))
    nonlinear = [Callback(everywhere, "rate", KERNEL_ROUNDING)]
    if "stencil" in table:
        stiffness, nonlinear = _stencil_matrix(table["stencil"], form), []
    source, nothing = Source(np.zeros((size, 0))), Prescribed(np.zeros(0, int), _no_values, False)
    mass = sparse.eye_array(size, format="csr")
    return Operators(d, mass, Linear(stiffness), source, tuple(nonlinear), nothing)


def _no_values(time: float) -> Floats:
    return np.zeros(0)


def _stencil_matrix(stencil: Table, form: Form) -> Sparse:
    """K, where -K u = sum over the arms of weights (u[neighbours] - u) - loss u."""
    from scipy import sparse

    weights, size = stencil.native.matrix("weights", form.parameters), form.initial.size
    diagonal = weights.sum(axis=0)
    if any(name.startswith("loss") for name in stencil):
        diagonal += stencil.native.vector("loss", form.parameters)
    places = np.tile(np.arange(size), len(weights)), stencil["neighbours"].ravel()
    arms = sparse.csr_array((weights.ravel(), places), (size, size))
    return sparse.csr_array(sparse.diags_array(diagonal) - arms)
