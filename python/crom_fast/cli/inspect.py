from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from ..base import CromError
from .reading import Axes, Field, On, Part, Times, numbers

if TYPE_CHECKING:
    from ..io.series import Run

_TIMES_SHOWN = 6


def command(
    path: Annotated[str, typer.Argument(help="A run: a folder, an index, a frame or a pattern.")],
    field: Field = None,
    on: On = None,
    part: Part = None,
    axes: Axes = None,
    times: Times = None,
) -> None:
    """Print what would be read: points, fields, frames, times and ranges."""
    from ..io.results import checked_choice
    from ..io.snapshot_formats import field_names, listing_of, read_run

    choice, given = checked_choice(field, on, part, axes, bool(times)), numbers("--times", times)
    listing = listing_of(path, choice)
    count = len(listing.files)
    typer.echo(f"files    {listing.label}" + f" ({count} in all)" * (count > 1))
    names, shown, faults = [field] if field else field_names(listing, choice), set[str](), []
    for name in names:
        try:
            run = read_run(path, replace(choice, name=name), given, None)
        except CromError as error:
            faults.append(error)
            if len(faults) == len(names):
                raise
            typer.echo(f"field    {name} cannot be read: {error}")
            continue
        for line in (each for each in _shared_lines(run) if each not in shown):
            shown.add(line)
            typer.echo(line)
        typer.echo(_field_line(run))


def _shared_lines(run: "Run") -> Iterator[str]:
    layout, (count, dimension) = run.layout, run.points.shape
    box = " × ".join(f"[{axis.min():.6g}, {axis.max():.6g}]" for axis in run.points.T)
    kind = "cell centres" if layout and layout.vertices is not None else "points"
    cells = (
        f", of {len(layout.cells.kinds):,} cells"
        if layout and layout.cells and kind == "points"
        else ""
    )
    yield f"points   {count:,} {kind} in {dimension}D{cells}, within {box}"
    if run.runs > 1:
        named = ", ".join(f"{name} = {value:g}" for name, value in (run.parameters or {}).items())
        yield f"runs     {run.runs:,}, of which this one has {named}"
    yield f"frames   {len(run.times):,}"
    words = [f"{time:.6g}" for time in run.times]
    if len(words) > _TIMES_SHOWN:
        words[_TIMES_SHOWN - 2 : -1] = ["..."]
    yield f"times    {', '.join(words)} (from {run.clock})"


def _field_line(run: "Run") -> str:
    ends = np.array([(frame.min(axis=0), frame.max(axis=0)) for frame in run.frames])
    ranges = zip(ends[:, 0].min(axis=0), ends[:, 1].max(axis=0), strict=True)
    layout, components = run.layout, run.frames.shape[2]
    place = "cells" if layout and layout.vertices is not None else "points"
    return (
        f"field    {layout.name if layout else 'values'}: {components} component"
        f"{'s' * (components > 1)} on {place}, from "
        + "; ".join(f"{low:.6g} to {high:.6g}" for low, high in ranges)
    )
