"""Time series in XDMF 2 and 3.

VTK's wheels read only XDMF 2, and meshio only one collection of a file, on a fixed mesh.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..base import InputError
from .limits import require_held
from .results import Choice, Piece, Results, vectors
from .xdmf_grids import Meshes, piece_of
from .xdmf_items import Element, children, document, numbers, setting


class _Step(NamedTuple):
    time: float | None
    grids: list[Element]

    @property
    def fields(self) -> list[str]:
        named = [a.get("Name", "") for grid in self.grids for a in children(grid, "Attribute")]
        return [*vectors(named), *named]


def open_xdmf(source: Path, choice: Choice) -> Results:
    root = document(source)
    if not (series := list(_series(root))):
        raise InputError("it holds no Grid.")
    names = [name for steps in series for step in steps for name in step.fields]
    choice.offered.extend(names)
    name = choice.name if choice.name is not None else _sole_field(root, choice, names)
    having = [steps for steps in series if any(name in step.fields for step in steps)]
    if not having:
        choice.among(names)
    steps, meshes = _merged([_of_the_field(timeline, name) for timeline in having]), Meshes()

    def pieces(step: int) -> list[Piece]:
        meshes.next_frame()
        time, grids = steps[step]
        having = [grid for grid in grids if name in _Step(None, [grid]).fields] or grids
        return [piece_of(grid, meshes.of(*_mesh_of(grid)), time) for grid in having]

    times = [step.time for step in steps if step.time is not None]
    if len(steps) > 1 and len(times) < len(steps):
        if not choice.has_times:
            raise InputError(
                f"only {len(times)} of its {len(steps)} frames have a Time. Pass times= or --times."
            )
        times = list(map(float, range(len(steps))))
    is_frame = len(steps) == 1 and not any(map(_is_temporal, root.iter("Grid")))
    return Results(None if is_frame else times or None, pieces)


def _sole_field(root: Element, choice: Choice, names: list[str]) -> str:
    on_cells = {
        attribute.get("Name", "")
        for attribute in root.iter("Attribute")
        if setting(attribute, "Center") == "cell"
    }
    wanted = [name for name in names if (name in on_cells) == (choice.on == "cells")]
    return choice.among(wanted or names)


def _is_temporal(grid: Element) -> bool:
    return setting(grid, "CollectionType") == "temporal"


def _series(parent: Element) -> Iterator[list[_Step]]:
    """The steps of each temporal collection, and then of the grids that stand alone."""
    alone: list[_Step] = []
    for grid in (*parent.findall("Domain/Grid"), *children(parent, "Grid")):
        if _is_temporal(grid):
            frames = children(grid, "Grid")
            yield list(map(_Step, _times(grid, frames), map(_leaves, frames)))
        elif any(map(_is_temporal, grid.iter("Grid"))):
            yield from _series(grid)
        else:
            alone += [_Step(_stated_time(grid), _leaves(grid))]
    if alone and all(step.time is None for step in alone):
        yield [_Step(None, [grid for step in alone for grid in step.grids])]
    elif alone:
        yield [step for step in alone if step.time is not None]


def _leaves(grid: Element) -> list[Element]:
    parts = children(grid, "Grid")
    return [leaf for part in parts for leaf in _leaves(part)] if parts else [grid]


def _stated_time(grid: Element) -> float | None:
    time = grid.find(".//Time[@Value]")
    return None if time is None else float(time.get("Value"))


def _times(series: Element, frames: list[Element]) -> list[float | None]:
    listed = series.find("Time")
    kind = "" if listed is None else setting(listed, "TimeType", "Type")
    if kind not in ("list", "hyperslab"):
        return list(map(_stated_time, frames))
    times = numbers(listed).ravel()
    if kind == "hyperslab":
        times = times[0] + times[1] * np.arange(len(frames))
    require_held(len(frames), len(times), "times")
    return [float(time) for time in times]


def _of_the_field(steps: list[_Step], name: str) -> list[_Step]:
    """A collection may give each field a grid of its own, at the same time."""
    covered = {step.time for step in steps if name in step.fields}
    return [step for step in steps if name in step.fields or step.time not in covered]


def _merged(series: list[list[_Step]]) -> list[_Step]:
    """Collections with the same times are parts, and others follow each other."""
    timed = [steps for steps in series if steps[0].time is not None] or series
    if len({tuple(step.time for step in steps) for steps in timed}) > 1:
        return [step for steps in timed for step in steps]
    together = zip(*timed, strict=True)
    return [
        _Step(group[0].time, [grid for step in group for grid in step.grids]) for group in together
    ]


def _mesh_of(grid: Element) -> tuple[Element, Element | None]:
    """A grid with no geometry takes its series' first, or else the file's only one."""
    holders = [grid] if grid.find("Geometry") is not None else []
    holders = holders or grid.getparent().xpath("*[Geometry][1]")
    holders = holders or grid.getroottree().xpath("//*[Geometry]")
    if len(holders) != 1:
        raise InputError(f"a Grid has no Geometry, and the file has {len(holders)} to choose from.")
    topologies = children(holders[0], "Topology")
    return children(holders[0], "Geometry")[0], topologies[0] if topologies else None
