"""Arrays in HDF5 and NumPy files, opened only if the file holds what its header claims."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from ..base import InputError, NDArray, PathLike
from .limits import require_held, require_shape_within
from .writing import writing


@contextmanager
def new_hdf5(path: PathLike) -> Iterator[h5py.File]:
    with writing(path) as partial, hdf5_at(partial) as file:
        yield file


@contextmanager
def hdf5_at(path: Path) -> Iterator[h5py.File]:
    # Writing through a Python file turns a full disk into an ordinary OSError.
    with path.open("w+b") as stream, h5py.File(stream, "w") as file:
        yield file


def dataset(file: h5py.File, name: str) -> h5py.Dataset:
    """HDF5 would fill what was never written with zeros."""
    data = file.get(name)
    if not isinstance(data, h5py.Dataset):
        raise InputError(f"it has no dataset named {name!r}.")
    require_shape_within(name, data.shape)
    if data.external or data.is_virtual:
        raise InputError(f"its dataset {name!r} lies in other files. Copy the numbers into it.")
    if data.chunks:
        chunks = math.prod(-(-n // step) for n, step in zip(data.shape, data.chunks, strict=True))
        require_held(chunks, data.id.get_num_chunks(), f"chunks in {name!r}")
    else:
        require_held(data.nbytes, data.id.get_storage_size(), f"bytes in {name!r}")
    return data


class NpyArray:
    """A `.npy` array in a stream of `size` bytes, which can be read once."""

    def __init__(self, name: str, stream: IO[bytes], size: int) -> None:
        npy = np.lib.format
        old = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        self.shape, self._fortran, self.dtype = header(stream)
        if self.dtype.kind not in "fiub":
            raise InputError(f"{name!r} must hold real numbers, but holds {self.dtype}.")
        require_shape_within(name, self.shape)
        claimed = math.prod(self.shape) * self.dtype.itemsize
        require_held(claimed, size - stream.tell(), f"bytes in {name!r}")
        self._stream = stream

    def whole(self) -> NDArray[Any]:
        return self._next(self.shape)

    def rows(self) -> Iterator[NDArray[Any]]:
        if self._fortran:
            return iter(self.whole())
        return (self._next(self.shape[1:]) for _ in range(self.shape[0]))

    def _next(self, shape: tuple[int, ...]) -> NDArray[Any]:
        content = self._stream.read(math.prod(shape) * self.dtype.itemsize)
        return np.frombuffer(content, self.dtype).reshape(
            shape, order="F" if self._fortran else "C"
        )
