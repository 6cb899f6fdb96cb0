"""What a step in three parts needs of a reduced solver."""

import numpy as np

from ..base import DeviceError, InputError
from ..decoders import FieldValues
from .solver import ReducedSolver


def require_cpu(device: str, what: str) -> None:
    if device != "cpu":
        raise DeviceError(
            f"{what} needs the host between steps, so it has no GPU kernel. Use device='cpu'."
        )


def require_rates(solver: ReducedSolver) -> None:
    if not solver.reduced.collocated:
        raise InputError(
            "a step in three parts follows a rate at the samples, but this problem is "
            "projected whole, as under an implicit step or on a basis. Use step or run."
        )


def at_samples(solver: ReducedSolver, dx: bool, laplacian: bool, hessian: bool) -> FieldValues:
    """The field at the present q, with dq, what the problem needs, and what is asked for."""
    if solver.substeps > 1:
        raise InputError(
            f"a step in three parts has no substeps, but this basis needs {solver.substeps}. "
            f"Pass dt={solver.dt / solver.substeps:.3g} or less."
        )
    u = FieldValues(*solver.native.evaluate())
    if (level := solver.reduced.level) is not None:
        u = u._replace(value=u.value + level.astype(np.float32))
    solver.evaluated = True
    asked = ((dx, u.dx), (laplacian, u.laplacian), (hessian, u.hessian))
    if not any(wanted and found is None for wanted, found in asked):
        return u
    dx, laplacian, hessian = (wanted or found is not None for wanted, found in asked)
    points, q = solver.reduced.points, solver.native.q
    return solver.model.field.evaluate(points, q, dx, True, laplacian, hessian)
