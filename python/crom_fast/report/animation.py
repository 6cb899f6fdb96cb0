"""The frames that the page's player draws, packed as 16-bit numbers."""

from __future__ import annotations

import base64
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks import Floats
from ..cases.measures import Results
from ..problems import Solid
from ..problems.on_grid import GridProblem
from ..simulator import Simulator

_MOST_FRAMES = 51
_MOST_NUMBERS = 1_000_000


def animation(results: Results) -> dict[str, Any]:
    """The worst test run. A body shows its surface alone."""
    test = results.worst
    problem, trajectory = test.trajectory.problem, test.trajectory
    shown = np.arange(len(problem.points))
    scene: dict[str, Any]
    if isinstance(problem, Solid):
        shown, triangles = np.unique(problem.mesh.surface, return_inverse=True)
        scene = {"kind": "body", "triangles": _encoded(triangles.astype("<u4"))}
    else:
        assert isinstance(problem, GridProblem)
        scene = {
            "kind": "curve" if len(problem.grid.shape) == 1 else "picture",
            "shape": problem.grid.shape,
        }
    count = np.clip(_MOST_NUMBERS // (len(shown) * problem.initial.shape[1]), 3, _MOST_FRAMES)
    steps = np.unique(np.linspace(0, len(trajectory.times) - 1, count).round().astype(int))
    samples = Simulator(results.model, problem).points
    return {
        **scene,
        "times": trajectory.times[steps].tolist(),
        "errors": test.errors[steps].tolist(),
        "points": _packed(problem.points[shown]),
        "full": _packed(test.truth.values[np.ix_(steps * results.stride, shown)]),
        "reduced": _packed(trajectory.decode_all(steps, problem.points[shown])),
        "samplePoints": _packed(samples),
        "sampleValues": _packed(trajectory.decode_all(steps, samples)),
    }


def _packed(array: Floats) -> dict[str, Any]:
    low, step = float(array.min()), float(np.ptp(array)) / 65535 or 1.0
    return {
        "low": low,
        "step": step,
        "data": _encoded(((array - low) / step).round().clip(0, 65535).astype("<u2")),
    }


def _encoded(array: NDArray[Any]) -> str:
    return base64.b64encode(array.tobytes()).decode()
