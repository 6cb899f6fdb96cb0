"""Frames of a full-order solution."""

import copy
import warnings
import weakref
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from ..base import ArrayLike, Floats, InputError, PathLike, Shape, checks
from ..forms import Form, Formulated, Tetrahedra, Traits, form_for
from ..geometry import Domain, SolverMesh, TetMesh
from ..io.frames import Frames, InMemory, OnDisk, finite_frames, should_stream
from ..io.layout import Cells, Layout
from ..io.series import Run
from .signals import checked_signal

_Run = TypeVar("_Run", bound="Snapshots")
_live: weakref.WeakSet["Snapshots"] = weakref.WeakSet()


class Snapshots:
    """A field's `values` (T+1, N, d) at `points` (N, m) and `times` (T+1,), from any solver.

    `problem` is the problem that was solved, if the package knows it. With it, samples are tuned
    on trial simulations. `substeps` counts the solver's steps between two frames.
    `parameters` names the numbers that set this run apart, for `Model.predict`. The arrays are
    copied, unless they are read-only or mapped from a file.

    `points` and `values` may be dicts of several fields, which `fields` then holds as runs of their
    own. With no `points`, the rows are counted. Each of the `inputs` is (T,), held from one time to
    the next, or (T+1,), sampled at the times. `cells` is (E, corners), or a list of such arrays.
    With them, the runs' shapes may differ.
    """

    fields: dict[str, "Snapshots"] | None = None
    inputs: dict[str, Floats] | None = None
    parameters: dict[str, float] | None = None
    _bare: Domain | None = None

    def __init__(
        self,
        points: Any,
        values: Any,
        times: ArrayLike,
        problem: Formulated | None = None,
        substeps: int = 1,
        *,
        parameters: Mapping[str, float] | None = None,
        inputs: Mapping[str, ArrayLike] | None = None,
        cells: Any = None,
    ) -> None:
        self.parameters = None if parameters is None else checks.parameters(parameters)
        if isinstance(values, Mapping):
            self.fields = _fields(points, values, times, parameters=parameters, inputs=inputs)
            self.points: Any = {name: run.points for name, run in self.fields.items()}
            self.times: Floats = next(iter(self.fields.values())).times
        else:
            count = "N" if points is None else len(places := checks.coordinates("points", points))
            self.frames = _checked_frames(values, ("frames", count, "d"))
            rows = np.arange(float(self.frames.shape[1]))[:, None]
            self.points = rows if points is None else _unshared(places, points)
            self.times = _unshared(checks.times(times, self.frames.shape[0]), times)
        if cells is not None:
            self._take_cells(cells)
        if inputs is not None:
            signals = checks.instance("inputs", inputs, Mapping, "dict").items()
            self.inputs = {n: checked_signal(n, v, len(self.times)).copy() for n, v in signals}
        if problem is not None and not _lies_on(problem, self.points):
            raise InputError("problem must be a problem on the same points as the snapshots.")
        self.problem = problem
        _live.add(self)
        self.substeps = checks.integer("substeps", substeps, 1)

    def _take_cells(self, given: Any) -> None:
        from ..io.assembly import point_volumes

        if self.fields:
            raise InputError("cells belong to one field. Give each field a run of its own.")
        cells = Cells.given(given, self.points)
        volumes = point_volumes(self.points, cells, False)
        self._bare = SolverMesh(self.points, Layout(Traits().field_name, False, cells, volumes))

    @property
    def values(self) -> Any:
        """(T+1, N, d), in float32. A run that streams gives a read-only view of its file."""
        if self.fields:
            return {name: run.values for name, run in self.fields.items()}
        return self.frames.whole()

    @values.setter
    def values(self, values: ArrayLike) -> None:
        self.frames = _checked_frames(values, (len(self.times), len(self.points), "d"))

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name == "frames" and self.fields:
                raise InputError(
                    f"this run has the fields {list(self.fields)}. Take one from run.fields, or "
                    "reduce them together with their equation."
                )
            raise AttributeError(f"a Snapshots has no {name!r}")

    @classmethod
    def read(
        cls,
        path: PathLike | Sequence[PathLike],
        field: str | None = None,
        *,
        stream: bool | None = None,
        times: ArrayLike | None = None,
        on: str | None = None,
        part: str | int | None = None,
        axes: Sequence[str] | None = None,
    ) -> Self:
        """One run, from a solver's results or a file that `save` wrote.

        `path` is a folder, an index, any one frame, a pattern such as "u_*.vtu", or a list. With
        `stream`, the values stay on disk; by default they do if memory is short. The rest settle
        what the files leave open: the `field`, and whether it is `on` "points" or "cells"; the
        `times`, or the interval between them; one `part` or "all"; and a bare array's `axes`.

        Each of the `axes` is "t", "x", "y", "z", "points", "component" or "run"; "t=tau" also names
        its array. Cell data lies at the mean of each cell's corners. Times come from the file or
        its index, or else from the frames' names. Where one comes twice, the run was restarted, and
        the later frames count. Ghost cells and boundary patches are left out, and so are last
        coordinates that are zero everywhere. Parts keep their own copies of shared points. Columns
        such as `U:0` to `U:2`, or `disp_x` and `disp_y`, are one vector. A `.npz` file holds
        `points`, `times`, and fields shaped (T+1, N) or (T+1, N, d).
        """
        run = _read(path, field, stream, times, on, part, axes)
        if run.runs > 1 and part is None:
            warnings.warn(
                f"{path} holds {run.runs} runs, and this is the first. Snapshots.open gives "
                "all, and part= any one.",
                stacklevel=2,
            )
        if field is not None or not run.fields:
            return snapshots_of(run, cls)
        each = {name: _read(path, name, stream, times, on, part, axes) for name in run.fields}
        points = {n: r.points for n, r in each.items()}
        values = {n: r.frames for n, r in each.items()}
        return cls(points, values, run.times, parameters=run.parameters, inputs=run.inputs)

    @classmethod
    def open(
        cls, path: PathLike | Sequence[PathLike], field: str | None = None, **options: Any
    ) -> Self | list[Self]:
        """As `read`, but a file that holds a sweep gives a list of all its runs, with their
        parameters."""
        if options.get("part") is not None or (first := _read(path, field, **options)).fields:
            return cls.read(path, field, **options)
        options.pop("part", None)
        others = (_read(path, field, part=n, **options) for n in range(1, first.runs))
        found = [snapshots_of(run, cls) for run in (first, *others)]
        return found if first.runs > 1 else found[0]

    def save(self, path: PathLike) -> None:
        """Write the points, values, times, parameters and inputs to an HDF5 file, atomically."""
        from ..io.snapshot_file import write_snapshots

        parameters = None if self.parameters is None else checks.parameters(self.parameters)
        runs = {
            name: Run(
                field.points,
                field.frames,
                self.times,
                self.substeps,
                parameters,
                layout_of(field),
                inputs=self.inputs,
            )
            for name, field in (self.fields or {"": self}).items()
        }
        write_snapshots(runs, path)

    def save_frames(self, folder: PathLike) -> None:
        """Write a new folder in the CROM authors' format, with one HDF5 file a frame."""
        from ..io.frame_folder import write_frames

        mesh = {}
        if self.problem and isinstance(solid := self.problem.domain, TetMesh):
            body = (form := form_of(self)) and form.body
            masses = body.masses if isinstance(body, Tetrahedra) else solid.lumped(1)
            mesh = {"tets": solid.tets, "faces": solid.surface, "masses": masses}
        write_frames(Run(self.points, self.frames, self.times), folder, mesh)

    def export(self, path: PathLike) -> None:
        """Write a time series for ParaView: `.xdmf` or `.pvd`, with its arrays beside it.

        XDMF cuts Lagrange cells to their corners, and keeps only the points of polyhedra. A run of
        one frame may go to `.vtu`. A vector in the plane gets a third component of zero.
        """
        from ..io.export import write_series

        layout = self.domain.layout(traits_of(self).field_name)
        write_series(path, self.points, self.times, self.frames, layout)

    @property
    def components(self) -> int:
        return self.frames.shape[2]

    @property
    def domain(self) -> Domain:
        if self.problem:
            return self.problem.domain
        if self._bare is None or self._bare.points is not self.points:
            self._bare = Domain(self.points)
        return self._bare

    @property
    def elapsed(self) -> Floats:
        """The times on the problem's clock, which starts at its initial state."""
        if self.problem is None or not self.times[0]:
            return self.times
        restarted = np.allclose(self.frames.frame(0), self.problem.initial, rtol=1e-6, atol=0)
        return self.times - self.times[0] if restarted else self.times

    def __repr__(self) -> str:
        if self.fields:
            return f"Snapshots({len(self.times)} frames of {list(self.fields)})"
        frames, count, components = self.frames.shape
        return f"Snapshots({frames} frames, {count} points, {components} components)"


def _read(
    path: PathLike | Sequence[PathLike],
    field: str | None,
    stream: bool | None = None,
    times: ArrayLike | None = None,
    on: str | None = None,
    part: str | int | None = None,
    axes: Sequence[str] | None = None,
) -> Run:
    from ..io.results import checked_choice
    from ..io.snapshot_formats import read_run

    return read_run(path, checked_choice(field, on, part, axes, times is not None), times, stream)


def _fields(
    points: Any, values: Mapping[str, Any], times: ArrayLike, **rest: Any
) -> dict[str, Snapshots]:
    if not values or (isinstance(points, Mapping) and points.keys() - values.keys()):
        raise InputError(f"values has the fields {list(values)}, which are not those of points.")
    places = points if isinstance(points, Mapping) else dict.fromkeys(values, points)
    return {
        name: Snapshots(places.get(name), frames, times, **rest) for name, frames in values.items()
    }


def snapshots_of(run: Run, kind: type[_Run], problem: Formulated | None = None) -> _Run:
    made = kind(run.points, run.frames, run.times, problem, run.substeps, parameters=run.parameters)
    made.inputs = run.inputs
    if run.layout is not None:
        made._bare = SolverMesh(made.points, run.layout)
    return made


def layout_of(run: Snapshots) -> Layout | None:
    """The cells and names that came with a run, from its file or its `cells`."""
    return run.domain.source if isinstance(run.domain, SolverMesh) else None


def form_of(run: Snapshots) -> Form | None:
    return form_for(run.problem) if isinstance(run.problem, Formulated) else None


def traits_of(run: Snapshots) -> Traits:
    if run.problem:
        return run.problem.traits
    layout = layout_of(run)
    return Traits(field_name=layout.name, vector=layout.is_vector) if layout else Traits()


def _lies_on(problem: Formulated, points: Floats) -> bool:
    try:
        return np.shape(problem.points) == points.shape
    except AttributeError:  # it is no problem at all
        return False


def _unshared(array: Floats, given: object) -> Floats:
    """A solver may fill the same buffer again for its next run."""
    borrowed = array is given or not array.flags.owndata
    return (
        array.copy()
        if borrowed and array.flags.writeable and not isinstance(given, np.memmap)
        else array
    )


def _checked_frames(values: ArrayLike | Frames, shape: Shape) -> Frames:
    frames = values if isinstance(values, Frames) else _stored(values)
    checks.require_shape("values", np.broadcast_to(0, frames.shape), shape)
    if not all(frames.shape):
        raise InputError(f"values is empty, with shape {frames.shape}.")
    return frames


def _stored(values: ArrayLike) -> Frames:
    if isinstance(values, np.memmap) and values.ndim in (2, 3) and values.size:
        shape = (*values.shape, 1)[:3]
        must_copy = values.dtype != np.float32 or not values.flags.c_contiguous
        if must_copy and should_stream(shape, None):
            return OnDisk.spooled(finite_frames(values), shape)
    array = _unshared(checks.floats("values", values, None, np.float32), values)
    return InMemory(array[..., None] if array.ndim == 2 else array)


def detach(problem: Formulated) -> None:
    """Gives a problem's runs a copy of it as it is, before the user changes it."""
    for run in list(_live):
        if run.problem is problem:
            run.problem = copy.copy(problem)


def checked_runs(runs: Snapshots | Iterable[Snapshots]) -> list[Snapshots]:
    """One or more runs of the same kind of field."""
    listed = [runs] if isinstance(runs, Snapshots) else checks.instances("runs", runs, Snapshots)
    if not listed:
        raise InputError("runs is empty. Pass at least one Snapshots.")
    kinds = [(run.components, run.points.shape[1])[::-1] for run in listed]
    for i, kind in enumerate(kinds):
        if kind != kinds[0]:
            raise InputError(
                f"the runs disagree in shape: runs[0] has {kinds[0][0]} space dimensions and "
                f"{kinds[0][1]} components, but runs[{i}] has {kind[0]} and {kind[1]}."
            )
    return listed


def with_values(
    run: Snapshots,
    values: Floats,
    parameters: Mapping[str, float] | None = None,
    mesh: Snapshots | None = None,
) -> Snapshots:
    """A run with other values, and perhaps other `parameters` or the `mesh` of another run."""
    frames, named = InMemory(np.asarray(values, np.float32)), parameters or run.parameters
    points, layout = (mesh or run).points, layout_of(mesh or run)
    changed = Run(
        points, frames, run.times, 1, dict(named) if named else None, layout, inputs=run.inputs
    )
    return snapshots_of(changed, Snapshots)
