"""A run's values (T+1, N, d), in memory or on disk."""

import math
import os
import tempfile
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import numpy as np

from ..base import ArrayLike, FileError, Floats, Indices, checks, resources

_WINDOW_BYTES = 32 << 20
_ALWAYS_HELD_BYTES = 1 << 20
_held: weakref.WeakSet["InMemory"] = weakref.WeakSet()


class Frames(ABC):
    shape: tuple[int, ...]
    streams = True

    @abstractmethod
    def _block(self, first: int, count: int) -> Floats:
        """(count, d), with the points numbered on through all frames."""

    def whole(self) -> Floats:
        return self._block(0, self.shape[0] * self.shape[1]).reshape(self.shape)

    def frame(self, number: int) -> Floats:
        return self._block(range(self.shape[0])[number] * self.shape[1], self.shape[1])

    def rows(self, numbers: Indices) -> Floats:
        return self._block(0, self.shape[0] * self.shape[1]).take(numbers, axis=0)

    def __iter__(self) -> Iterator[Floats]:
        return map(self.frame, range(self.shape[0]))

    def at(self, frames: int | Indices, points: Indices) -> Floats:
        """(*frames.shape, P, d). Unlike indexing the whole, it never maps a whole file."""
        numbers = np.asarray(frames, np.int64)[..., None] % self.shape[0] * self.shape[1] + points
        return self.rows(numbers.ravel()).reshape(*numbers.shape, self.shape[2])

    def __reduce__(self) -> tuple[Any, ...]:
        return InMemory, (self.whole(),)  # a file may not exist where they arrive


class InMemory(Frames):
    streams = False

    def __init__(self, values: Floats) -> None:
        self._values, self.shape = values, values.shape
        _held.add(self)

    def _block(self, first: int, count: int) -> Floats:
        return self._values.reshape(-1, self.shape[2])[first : first + count]


class Chained(Frames):
    """Several runs' frames in a row, less the first `skips` of each. It copies none."""

    def __init__(self, parts: Sequence[Frames], skips: Sequence[int]) -> None:
        self._parts, self._skips = parts, skips
        self._starts = np.cumsum([0, *(np.array([part.shape[0] for part in parts]) - skips)])
        self.shape = (int(self._starts[-1]), *parts[0].shape[1:])

    def rows(self, numbers: Indices) -> Floats:
        found, count = np.empty((len(numbers), self.shape[2]), np.float32), self.shape[1]
        owners = self._starts.searchsorted(numbers // count, "right") - 1
        for owner, (part, skip) in enumerate(zip(self._parts, self._skips, strict=True)):
            mine = owners == owner
            found[mine] = part.rows(numbers[mine] + (skip - self._starts[owner]) * count)
        return found

    def _block(self, first: int, count: int) -> Floats:
        return self.rows(np.arange(first, first + count))


class OnDisk(Frames):
    """Native float32 from `offset` on. Only a window of the file is mapped at a time."""

    def __init__(self, path: Path, offset: int, shape: tuple[int, ...]) -> None:
        self.path, self.offset, self.shape = path.resolve(), offset, shape
        self._stamp = _stamp(self.path)

    def follow(self, path: Path, offset: int) -> None:
        """The frames were written to `path`, which may have replaced their own file."""
        if path.resolve() == self.path:
            self.offset, self._stamp = offset, _stamp(self.path)

    @classmethod
    def spooled(cls, frames: Iterable[Floats], shape: tuple[int, ...]) -> Self:
        """Frames kept in a temporary file, which lasts as long as the result."""
        descriptor, name = tempfile.mkstemp(".frames", "crom-fast-")
        try:
            with open(descriptor, "wb") as file:
                for frame in frames:
                    file.write(np.ascontiguousarray(frame, np.float32).data)
        except BaseException as error:
            os.unlink(name)
            if isinstance(error, OSError) and error.errno:
                raise FileError(
                    f"cannot copy the frames to {name}: {error.strerror}. "
                    "Set TMPDIR to a folder with room for them."
                ) from error
            raise
        stored = cls(Path(name), 0, shape)
        weakref.finalize(stored, _remove, name, os.getpid())
        return stored

    def frame(self, number: int) -> Floats:
        return super().frame(number).copy()  # so that its mapping ends

    def rows(self, numbers: Indices) -> Floats:
        found = np.empty((len(numbers), self.shape[2]), np.float32)
        windows = numbers // max(_WINDOW_BYTES // (4 * self.shape[2]), 1)
        for window in np.unique(windows):
            mine = np.flatnonzero(windows == window)
            wanted = numbers[mine]
            first, last = int(wanted.min()), int(wanted.max())
            found[mine] = self._block(first, last + 1 - first).take(wanted - first, axis=0)
        return found

    def _block(self, first: int, count: int) -> Floats:
        if _stamp(self.path) != self._stamp:
            raise FileError(f"{self.path} has changed or gone since it was opened. Read it again.")
        start, shape = self.offset + 4 * first * self.shape[2], (count, self.shape[2])
        return np.asarray(np.memmap(self.path, np.float32, "r", start, shape))


def finite_frames(frames: Iterable[ArrayLike]) -> Iterator[Floats]:
    for number, frame in enumerate(frames):
        yield checks.coordinates(f"frame {number} of the values", frame, None, np.float32)


def _stamp(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_size, status.st_mtime_ns
    return None


def _remove(name: str, owner: int) -> None:
    if os.getpid() == owner:  # not a forked child
        with suppress(OSError):
            os.unlink(name)


def should_stream(shape: tuple[int, ...], stream: bool | None) -> bool:
    """Whether frames stay on disk: by default, if all runs would fill a quarter of the memory."""
    if stream is not None:
        return stream
    size, held = 4 * math.prod(shape), sum(4 * math.prod(each.shape) for each in list(_held))
    return size > _ALWAYS_HELD_BYTES and held + size > resources.memory() / 4
