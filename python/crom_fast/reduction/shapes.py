"""Runs on unlike domains, moved onto one reference mesh (Casenave, Staber and Roynard, 2023)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..base import TINY, Floats, evenly_drawn, same
from ..data import (
    Model,
    Place,
    Predictor,
    Readout,
    Snapshots,
    Truth,
    layout_of,
    on_its_shape,
    parameter_table,
    with_values,
)
from ..decoders import LinearField
from ..forms import Traits
from ..geometry import Boundary, Interpolator, Morph, search_tree
from ..io.layout import Layout
from .budget import Budget
from .recorded import on_points

# In facets' lengths: boundaries that lie no further apart are one that was meshed twice; and a
# morph that leaves a wider gap has failed.
_REMESHED, _FAILED = 0.1, 0.5
# So many runs are left out and predicted on their own meshes.
_CHECKED_RUNS = 8


class Morphed(NamedTuple):
    """The `runs` on the reference's points, and the `shifts` (runs, V, m) of its `vertices`."""

    runs: list[Snapshots]
    vertices: Floats
    shifts: Floats
    doubt: str


def _vertices(run: Snapshots, layout: Layout) -> Floats:
    return np.asarray(run.points if layout.vertices is None else layout.vertices, float)


def morphed(runs: Sequence[Snapshots], budget: Budget) -> Morphed | None:
    """The runs on one mesh. None if they share a domain, or lack parameters or cells."""
    table = parameter_table(runs)
    layouts = [layout for layout in map(layout_of, runs) if layout and layout.cells]
    all_cells = [layout.cells for layout in layouts if layout.cells]
    if table is None or len(layouts) < len(runs) or runs[0].problem:
        return None
    meshes = list(map(_vertices, runs, layouts))
    if all(same(mesh, meshes[0]) for mesh in meshes):
        return None
    offsets = (table - table.mean(axis=0)) / (np.ptp(table, axis=0) + TINY)
    middle = int(np.square(offsets).sum(axis=1).argmin())
    layout, vertices, cells = layouts[middle], meshes[middle], all_cells[middle]
    if all(len(mesh) == len(vertices) for mesh in meshes) and all(
        same(other.corners.items, cells.corners.items) for other in all_cells
    ):
        moved, doubt, values = meshes, "", [run.values for run in runs]  # one mesh was moved
    else:
        boundaries = map(Boundary.of, meshes, all_cells)
        known = [each for each in boundaries if each]
        if len(known) < len(runs) or all(_are_alike(known[middle], each) for each in known):
            return None
        moved, doubt = _moved(known, middle, vertices, budget)
        places = moved if layout.vertices is None else map(cells.centres, moved)
        values = list(map(on_points, runs, places))
    found = [
        with_values(run, frames, mesh=runs[middle])
        for run, frames in zip(runs, values, strict=True)
    ]
    return Morphed(found, vertices, np.array(moved) - vertices, doubt)


def _are_alike(first: Boundary, second: Boundary) -> bool:
    def gaps(a: Boundary, b: Boundary) -> Floats:
        near = search_tree(b.centres).query(a.centres, range(1, min(5, len(b.sizes) + 1)))[1]
        across = np.abs(((a.centres[:, None] - b.centres[near]) * b.normals[near]).sum(axis=2))
        return np.asarray((across / np.maximum(a.spacings[:, None], b.spacings[near])).min(axis=1))

    return first.part_count == second.part_count and bool(
        max(gaps(first, second).max(), gaps(second, first).max()) <= _REMESHED
    )


def _moved(
    boundaries: list[Boundary], middle: int, vertices: Floats, budget: Budget
) -> tuple[list[Floats], str]:
    morph, moved, doubt = Morph(boundaries[middle]), [], ""
    for number, boundary in enumerate(boundaries):
        budget.say(f"morphing run {number + 1} of {len(boundaries)}")
        places, gap = morph.onto(boundary, vertices, f"runs[{middle}] and runs[{number}]")
        moved.append(places)
        if gap > _FAILED:
            doubt = (
                f"the shapes of runs[{middle}] and runs[{number}] differ too much for a morph. "
                "Reduce a narrower range of designs."
            )
    return moved, doubt


def readout_on_reference(readout: Readout, source: Morphed) -> Readout:
    """A readout on the first run's shape, moved to the reference mesh to follow the morph."""
    points = source.runs[0].points
    layout = layout_of(source.runs[0])
    moved = source.vertices + source.shifts[0]
    if layout and layout.cells and layout.vertices is not None:
        moved = layout.cells.centres(moved)
    (matrix,) = Interpolator(moved).matrices(readout.points, [()])
    weights = {
        name: matrix.T @ column for name, column in zip(readout.names, readout.weights, strict=True)
    }
    return Readout.of(weights, points, readout.weights.shape[2])


def add_shapes(model: Model, source: Morphed, originals: Sequence[Snapshots]) -> None:
    """Gives a model of the morphed runs their shapes. Its error then counts on each run's mesh."""
    predictor, validation = model.predictor, model.validation
    assert predictor
    assert validation
    shifts, mean = source.shifts.reshape(len(originals), -1), source.shifts.mean(axis=0)
    mixes, sizes, modes = np.linalg.svd(shifts - mean.ravel(), full_matrices=False)
    count = max(int((sizes > 1e-5 * sizes[0]).sum()), 1)
    field = LinearField(source.vertices, mean, modes[:count].T.reshape(*mean.shape, count))
    steady = [
        Snapshots(source.vertices[:1], np.zeros((1, 1)), [0], parameters=run.parameters)
        for run in source.runs
    ]
    shapes = Predictor.of(steady, list((mixes * sizes)[:, None, :count]), 0.0)
    assert shapes
    model.shapes = replace(shapes, field=field, place=Place(field.points[:1], Traits()))
    inner, errors = predictor.interpolant.inner_runs(), []
    for number in inner[evenly_drawn(len(inner), _CHECKED_RUNS)] if len(originals) > 2 else ():
        others, run = predictor.interpolant.without(number), originals[number]
        flat = predictor.among(others).trajectory(
            model.field, run.parameters or {}, Truth(run).times, 0
        )
        moved = on_its_shape(flat, model.shapes.among(others), predictor.interpolant.known[number])
        errors.append(
            (
                Truth(run).error(moved.field, moved.latents),
                Truth(source.runs[number]).error(model.field, flat.latents),
            )
        )
    whole, on_the_reference = np.reshape(errors, (-1, 2)).T
    added = math.sqrt(np.mean(whole**2 - on_the_reference**2).clip(0)) if errors else 0.0
    model.predictor = replace(predictor, fit=math.hypot(predictor.fit, added), doubt=source.doubt)
    error = max(validation.error, *whole.tolist(), 0.0)
    summary = (
        f"{validation.summary} The runs were morphed onto one mesh; on their own meshes it "
        f"misses them by {error:.2%}."
    )
    met = validation.met and error <= validation.tolerance and not source.doubt
    model.validation = replace(
        validation,
        error=error,
        met=met,
        summary=summary + f" But {source.doubt}" * bool(source.doubt),
    )
