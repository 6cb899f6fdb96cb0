"""Reads a run, in whatever format it is."""

import itertools
import warnings
from collections.abc import Iterator
from contextlib import closing
from functools import partial
from typing import Any

import numpy as np

from ..base import Floats, FormatError, InputError, checks
from . import frame_folder, isolation, npz_file, snapshot_file, solver_run
from .files import reading
from .finding import Named, around, files_of
from .formats import FRAMES, FRAMES_OR_RUNS
from .indexes import Listing
from .results import Choice
from .series import Run, in_order, stored


def read_run(named: Named, choice: Choice, times: object, stream: bool | None) -> Run:
    """Read one run. `times` is None, the frames' times, or the interval between them."""
    listing = listing_of(named, choice)
    if run := _native_run(listing, choice, stream):
        return run if times is None else run._replace(times=_given(times, len(run.times)))
    run = _solver_run(listing, choice, times, stream)
    return run._replace(layout=None) if frame_folder.is_frame(listing.files[0]) else run


def listing_of(named: Named, choice: Choice) -> Listing:
    if not isinstance(named, list | tuple) and (frames := frame_folder.listing(checks.path(named))):
        return frames
    has_field = partial(isolation.result, solver_run.has_field)
    listing = files_of(named, choice, lambda listing: has_field(listing, choice))
    source, *others = listing.files
    may_be_one_of_many = not others and source.suffix.lower() in FRAMES_OR_RUNS
    if isinstance(named, list | tuple) or not may_be_one_of_many:
        return listing
    return (
        around(source, choice) if isolation.result(solver_run.is_frame, source, choice) else listing
    )


def field_names(listing: Listing, choice: Choice) -> list[str | None]:
    source = listing.files[0]
    if source.suffix.lower() == ".npz":
        with reading(source, "snapshot file"):
            return [*npz_file.field_names(source)]
    if header := _native_header(listing):
        return [*header.fields] or [None]
    return [*isolation.result(solver_run.whole_field_names, listing, choice)]


def _native_header(listing: Listing, field: str | None = None) -> snapshot_file.Header | None:
    source, *others = listing.files
    if others or source.is_dir() or source.suffix.lower() in FRAMES:
        return None
    return isolation.result(snapshot_file.read_header, source, field)


def _native_run(listing: Listing, choice: Choice, stream: bool | None) -> Run | None:
    source = listing.files[0]
    is_archive = len(listing.files) == 1 and source.suffix.lower() == ".npz"
    if not is_archive and not (header := _native_header(listing, choice.name)):
        return None
    with reading(source, "snapshot file"):
        if choice.part or choice.axes or choice.on:
            raise InputError("it holds one whole run, so on=, part= and axes= do not apply.")
        if is_archive:
            return npz_file.read_npz(source, choice.name, stream)
        assert header is not None
        return snapshot_file.read_snapshots(source, header, choice.name, stream)


def _solver_run(listing: Listing, choice: Choice, times: object, stream: bool | None) -> Run:
    listed, held = list[float](), list[float | None]()
    messages: Any = isolation.streamed(solver_run.read_frames, listing, choice)

    def values() -> Iterator[Floats]:
        for frame in messages:
            listed.append(frame.listed_time)
            held.append(frame.stated_time)
            yield frame.values

    with closing(messages):
        count, points, layout, parameters, runs = next(messages)
        rest = values()
        first = next(rest)
        frames = stored(itertools.chain([first], rest), (count, *first.shape), stream)
    found, clock = _times(listing, listed, held) if times is None else (_given(times, count), "you")
    run = Run(points, frames, found, 1, parameters, layout, clock, runs=runs)
    return in_order(run, listing.label, stream)


def _given(times: object, count: int) -> Floats:
    if np.ndim(times) == 0:  # type: ignore[arg-type]
        return checks.number("times", times, above=0) * np.arange(float(count))
    return checks.times(times, count)


def _times(listing: Listing, listed: list[float], stored: list[float | None]) -> tuple[Floats, str]:
    """An index's come first, then those within the files, and then the numbers in their names."""
    held, cure = [time for time in stored if time is not None], "Pass times= or --times."
    if listing.is_index and len(listing.entries) == len(listed):
        return checks.floats("times", listed), listing.clock
    if len(held) == len(stored) and (len(set(held)) > 1 or len(held) == 1):
        return checks.floats("times", held), "the files"
    if len(listing.entries) != len(listed):
        raise FormatError(f"all frames of {listing.label} have the time {held[0]:g}. {cure}")
    if len(set(held)) > 1 or 0 < len(held) < len(stored):
        raise FormatError(
            f"only {len(held)} of the {len(stored)} frames of {listing.label} hold a time. {cure}"
        )
    if listing.doubt:
        raise FormatError(f"the times of {listing.label} are unclear: {listing.doubt}. {cure}")
    if held:
        warnings.warn(
            f"all frames of {listing.label} hold the time {held[0]:g}, so the numbers in their "
            "names are used.",
            stacklevel=5,
        )
    return np.array(listed), listing.clock
