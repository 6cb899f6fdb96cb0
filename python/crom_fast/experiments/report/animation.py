"""The frames that the page's player draws, packed as 16-bit numbers."""

import base64
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from ...base import Floats, Indices, NDArray, evenly_drawn, evenly_spaced
from ...geometry import search_tree
from ...online import Simulator
from ...problems import Fluid, GridProblem, Particles, Platform, Problem, Solid
from ..measures import Results, problem_of

_MOST_FRAMES, _MOST_FLOW_FRAMES = 51, 151
_MOST_NUMBERS = 1_500_000
_MOST_PARTICLES, _MOST_SAMPLES = 9000, 500
_MOST_FLOW_PIXELS = 6000


class _Scene(NamedTuple):
    settings: dict[str, Any]
    shown: Indices
    picture_of: Callable[[Floats], Floats] = np.asarray
    """What is drawn of the values at the points that are shown."""
    most_frames: int = _MOST_FRAMES


def animation(results: Results) -> dict[str, Any]:
    """The worst test run."""
    test = results.worst
    problem, trajectory = problem_of(test.truth), test.trajectory
    scene = _scene(problem)
    size = scene.picture_of(problem.initial[scene.shown]).size
    count = min(max(_MOST_NUMBERS // size, 3), scene.most_frames)
    steps = evenly_spaced(len(trajectory.times), count)
    points, samples = problem.points[scene.shown], Simulator(results.model, problem).points
    samples = samples if len(samples) <= _MOST_SAMPLES else samples[:0]
    places = problem.grid.in_cells(samples) if _is_picture(problem) else samples
    full = [
        scene.picture_of(test.truth.values[step * results.stride, scene.shown]) for step in steps
    ]
    reduced = [scene.picture_of(trajectory.decode(step, points)) for step in steps]
    return {
        **scene.settings,
        "times": trajectory.times[steps].tolist(),
        "errors": test.errors[steps].tolist(),
        "points": _packed(points),
        "full": _packed(np.array(full)),
        "reduced": _packed(np.array(reduced)),
        "samplePoints": _packed(places),
        "sampleValues": _packed(trajectory.decode_all(steps, samples)),
    }


def _is_picture(problem: Problem) -> TypeGuard[GridProblem]:
    return isinstance(problem, GridProblem) and len(problem.grid.shape) > 1


def _scene(problem: Problem) -> _Scene:
    everything = np.arange(len(problem.points))
    if isinstance(problem, Solid):
        shown, triangles = np.unique(problem.mesh.surface, return_inverse=True)
        faces, slabs = _encoded(triangles.astype("<u4")), _slabs(problem)
        return _Scene({"kind": "body", "triangles": faces, "slabs": slabs}, shown)
    if isinstance(problem, Particles):
        return _cloud(problem)
    if isinstance(problem, Fluid):
        return _flow(problem)
    assert isinstance(problem, GridProblem)
    kind = "picture" if _is_picture(problem) else "curve"
    return _Scene({"kind": kind, "shape": problem.grid.shape}, everything)


def _slabs(problem: Solid) -> list[list[float]]:
    """The lower and the upper corner of each platform, cut to a depth that can be drawn."""
    slabs = []
    for obstacle in problem.obstacles:
        if isinstance(obstacle, Platform):
            thin = replace(obstacle, depth=min(obstacle.depth, 0.3 * problem.domain.extent.max()))
            slabs.append(np.concatenate(thin.shape(np.zeros(3))[1:]).tolist())
    return slabs


def _cloud(problem: Particles) -> _Scene:
    """The outer particles, which have the fewest neighbours."""
    spacing = float(np.cbrt(np.median(problem.cloud.volumes)))
    crowding = search_tree(problem.points).query_ball_point(
        problem.points, 1.5 * spacing, return_length=True
    )
    outer = np.flatnonzero(crowding < crowding.max())
    outer = outer if len(outer) else np.arange(len(crowding))
    return _Scene(
        {"kind": "cloud", "spacing": spacing}, outer[evenly_drawn(len(outer), _MOST_PARTICLES)]
    )


def _flow(problem: Fluid) -> _Scene:
    every = int(np.ceil(np.sqrt(problem.blocked.size / _MOST_FLOW_PIXELS)))

    def curl(velocities: Floats) -> Floats:
        return problem.vorticity(velocities)[::every, ::every].T[::-1]

    solid = problem.blocked[1:, 1:] & problem.blocked[:-1, :-1]
    blocked = np.flatnonzero(solid[::every, ::every].T[::-1]).tolist()
    settings = {"kind": "flow", "shape": curl(problem.initial).shape, "blocked": blocked}
    return _Scene(settings, np.arange(len(problem.points)), curl, _MOST_FLOW_FRAMES)


def _packed(array: Floats) -> dict[str, Any]:
    low, step = (float(array.min()), float(np.ptp(array)) / 65535 or 1.0) if array.size else (0, 1)
    return {
        "low": low,
        "step": step,
        "data": _encoded(((array - low) / step).round().clip(0, 65535).astype("<u2")),
    }


def _encoded(array: NDArray[Any]) -> str:
    return base64.b64encode(array.tobytes()).decode()
