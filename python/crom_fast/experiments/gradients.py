"""How well the two kinds of gradient follow a solid's true deformation."""

from collections.abc import Sequence

import numpy as np

from ..base import Floats, evenly_drawn
from ..data import Model, Snapshots
from ..problems import Solid

_TETS, _FRAMES = 2000, 4


def gradient_errors(model: Model, runs: Sequence[Snapshots]) -> dict[str, float]:
    """The relative error of grad u at the centres of tetrahedra, in the model's training runs."""
    missed, size = {"analytic": 0.0, "numerical": 0.0}, 0.0
    for run, path in zip(runs, model.latents, strict=False):
        assert isinstance(run.problem, Solid)
        tets = run.problem.mesh.tets
        tets = tets[evenly_drawn(len(tets), _TETS)]
        corners = run.points[tets]
        for frame in np.linspace(0, len(path) - 1, _FRAMES + 1)[1:].astype(int):
            truth = _linear_gradients(corners, run.values[frame][tets])
            decoded = model.field(corners.reshape(-1, 3), path[frame]).reshape(corners.shape)
            analytic = model.field.evaluate(corners.mean(axis=1), path[frame], dx=True).dx
            missed["analytic"] += np.square(np.asarray(analytic) - truth).sum()
            missed["numerical"] += np.square(_linear_gradients(corners, decoded) - truth).sum()
            size += np.square(truth).sum()
    return {kind: float(np.sqrt(squares / (size or 1))) for kind, squares in missed.items()}


def _linear_gradients(corners: Floats, values: Floats) -> Floats:
    changes = np.linalg.solve(corners[:, 1:] - corners[:, :1], values[:, 1:] - values[:, :1])
    return np.asarray(changes.transpose(0, 2, 1))
