"""Frames of a full-order solution."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from . import _checks
from ._checks import Floats, Indices
from ._frames import Frames, InMemory, OnDisk, should_stream
from .errors import InputError, InputTypeError

if TYPE_CHECKING:
    from .io.files import PathLike
    from .problems.base import Problem


class Snapshots:
    """A field's `values` (T+1, N, d) at `points` (N, m) and `times` (T+1,), from any solver.

    `problem` is the problem that was solved, if the package knows it. With it, samples are tuned
    on trial simulations. `substeps` counts the solver's steps between two frames.
    """

    def __init__(
        self,
        points: ArrayLike,
        values: ArrayLike | Frames,
        times: ArrayLike,
        problem: Problem | None = None,
        substeps: int = 1,
    ) -> None:
        self.points = _checks.coordinates("points", points)
        self._frames = _checked_frames(values, ("frames", len(self.points), "d"))
        self.times = _checks.floats("times", times, (self._frames.shape[0],))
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

    @property
    def values(self) -> Floats:
        """(T+1, N, d), in float32. A run that streams gives a read-only view of its file."""
        return self._frames.whole()

    @values.setter
    def values(self, values: ArrayLike) -> None:
        self._frames = _checked_frames(values, (len(self.times), len(self.points), "d"))

    @classmethod
    def read(
        cls,
        path: PathLike | Sequence[PathLike],
        field: str | None = None,
        *,
        stream: bool | None = None,
    ) -> Snapshots:
        """One run, from a file that `save` wrote, XDMF, PVD, NPZ, or a series of frames.

        A series is a folder in the CROM authors' format, or numbered VTU files: their folder, any
        one of them, a pattern such as "u_*.vtu", or a list. `field` names the field, where there
        are several. With `stream`, the values stay on disk; by default they do if memory is short.
        """
        from .io.snapshot_formats import read_run

        if field is not None:
            _checks.instance("field", field, str)
        return read_run(path, field, stream)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the points, values and times to an HDF5 file, atomically."""
        from .io.snapshot_file import write_snapshots

        write_snapshots(self, path)

    def save_frames(self, folder: str | os.PathLike[str]) -> None:
        """Write a new folder in the CROM authors' format, with one HDF5 file a frame."""
        from .io.frame_folder import write_frames

        write_frames(self, folder)

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write an `.xdmf` time series for ParaView, with its `.h5` file beside it."""
        from .io.xdmf import write_series

        cells, name = (
            (self.problem._cells, self.problem._field_name) if self.problem else (None, "u")
        )
        write_series(path, self.points, self.times, self._each_frame(), cells, name)

    @property
    def _components(self) -> int:
        return self._frames.shape[2]

    def _each_frame(self) -> Iterator[Floats]:
        return map(self._frames.frame, range(len(self.times)))

    def _at(self, frames: int | Indices, points: Indices) -> Floats:
        """(*frames.shape, P, d). Unlike indexing `values`, it never maps a whole file."""
        starts = np.asarray(frames, np.int64)[..., None] % len(self.times) * len(self.points)
        numbers = starts + points
        return self._frames.rows(numbers.ravel()).reshape(*numbers.shape, self._components)

    def __repr__(self) -> str:
        frames, count, components = self._frames.shape
        return f"Snapshots({frames} frames, {count} points, {components} components)"


def _checked_frames(values: ArrayLike | Frames, shape: _checks.Shape) -> Frames:
    frames = values if isinstance(values, InMemory | OnDisk) else _stored(values)
    _checks.require_shape("values", np.broadcast_to(0, frames.shape), shape)
    if not all(frames.shape):
        raise InputError(f"values is empty, with shape {frames.shape}.")
    return frames


def _stored(values: ArrayLike) -> Frames:
    if isinstance(values, np.memmap) and values.ndim in (2, 3) and values.size:
        shape = (*values.shape, 1)[:3]
        must_copy = values.dtype != np.float32 or not values.flags.c_contiguous
        if must_copy and should_stream(shape, None):
            return OnDisk.spooled(finite_frames(values), shape)
    array = _checks.floats("values", values, None, np.float32)
    return InMemory(array[..., None] if array.ndim == 2 else array)


def finite_frames(frames: Iterable[ArrayLike]) -> Iterator[Floats]:
    for number, frame in enumerate(frames):
        yield _checks.coordinates(f"frame {number} of the values", frame, None, np.float32)


def checked_runs(runs: Snapshots | Iterable[Snapshots]) -> list[Snapshots]:
    """One or more runs of the same kind of field."""
    if isinstance(runs, Snapshots):
        return [runs]
    if not isinstance(runs, Iterable):
        raise InputTypeError(f"runs must be a list of Snapshots, but is a {type(runs).__name__}.")
    listed = [_checks.instance(f"runs[{i}]", run, Snapshots) for i, run in enumerate(runs)]
    if not listed:
        raise InputError("runs is empty. Pass at least one Snapshots.")
    kinds = [(run.points.shape[1], run._components) for run in listed]
    for i, kind in enumerate(kinds):
        if kind != kinds[0]:
            raise InputError(
                f"the runs disagree in shape: runs[0] has {kinds[0][0]} space dimensions and "
                f"{kinds[0][1]} components, but runs[{i}] has {kind[0]} and {kind[1]}."
            )
    return listed
