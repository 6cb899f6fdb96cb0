"""Frames of a full-order solution."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats
from .errors import InputError, InputTypeError

if TYPE_CHECKING:
    from .problems.base import Problem


class Snapshots:
    """A field's `values` (T+1, N, d) at `points` (N, m) and `times` (T+1,), from any solver.

    `problem` is the problem that was solved, if the package knows it. With it, samples are tuned
    on trial simulations. `substeps` counts the solver's steps between two frames.
    """

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike,
        times: ArrayLike,
        problem: Problem | None = None,
        substeps: int = 1,
    ) -> None:
        self.points = _checks.coordinates("points", points)
        frames = _checks.floats("values", values, None, np.float32)
        self.values: Floats = frames[..., None] if frames.ndim == 2 else frames
        _checks.require_shape("values", self.values, ("frames", len(self.points), "d"))
        if not self.values.size:
            raise InputError(f"values is empty, with shape {self.values.shape}.")
        self.times = _checks.floats("times", times, (len(self.values),))
        stalled = np.flatnonzero(np.diff(self.times) <= 0)
        if len(stalled):
            raise InputError(
                f"times must increase, but frame {stalled[0] + 1} is at "
                f"{self.times[stalled[0] + 1]:g}, after {self.times[stalled[0]]:g}."
            )
        if (
            problem is not None
            and getattr(problem, "points", np.empty(0)).shape != self.points.shape
        ):
            raise InputError("problem must be a problem on the same points as the snapshots.")
        self.problem = problem
        self.substeps = _checks.integer("substeps", substeps, 1)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Snapshots:
        """Snapshots from a file that `save` wrote, or from a folder in the CROM authors' format."""
        from .io.files import as_path
        from .io.frame_folder import read_frames
        from .io.snapshot_file import read_snapshots

        return read_frames(path) if as_path(path).is_dir() else read_snapshots(path)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the points, values and times to an HDF5 file, atomically."""
        from .io.snapshot_file import write_snapshots

        write_snapshots(self, path)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write an `.xdmf` time series for ParaView, with its `.h5` file beside it."""
        from .io.xdmf import write_series

        cells, name = (
            (self.problem._cells, self.problem._field_name) if self.problem else (None, "u")
        )
        write_series(path, self.points, self.times, iter(self.values), cells, name)

    def __repr__(self) -> str:
        frames, count, components = self.values.shape
        return f"Snapshots({frames} frames, {count} points, {components} components)"


def checked_runs(runs: Snapshots | Iterable[Snapshots]) -> list[Snapshots]:
    """One or more runs of the same kind of field."""
    if isinstance(runs, Snapshots):
        return [runs]
    if not isinstance(runs, Iterable):
        raise InputTypeError(f"runs must be a list of Snapshots, but is a {type(runs).__name__}.")
    listed = [_checks.instance(f"runs[{i}]", run, Snapshots) for i, run in enumerate(runs)]
    if not listed:
        raise InputError("runs is empty. Pass at least one Snapshots.")
    kinds = [(run.points.shape[1], run.values.shape[2]) for run in listed]
    for i, kind in enumerate(kinds):
        if kind != kinds[0]:
            raise InputError(
                f"the runs disagree in shape: runs[0] has {kinds[0][0]} space dimensions and "
                f"{kinds[0][1]} components, but runs[{i}] has {kind[0]} and {kind[1]}."
            )
    return listed
