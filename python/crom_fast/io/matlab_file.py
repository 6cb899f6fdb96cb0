"""MATLAB's files: through SciPy, or from version 7.3 on through h5py."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..base import InputError
from .hdf5_file import arrays_in
from .named_arrays import Array, run_among
from .results import Choice, Results


def open_matlab(source: Path, choice: Choice) -> Results:
    arrays = _of_hdf5(source) if h5py.is_hdf5(source) else _of_classic(source)
    return run_among(arrays, choice)


def _of_hdf5(source: Path) -> dict[str, Array]:
    """The arrays of a version 7.3 file, which holds each one transposed."""

    def transposed(array: Array) -> Array:
        return Array(array.shape[::-1], lambda cut: array.read(cut[::-1]).T)

    file = h5py.File(source, "r")
    return {
        name: transposed(array)
        for name, array in arrays_in(file).items()
        if name[0] != "#" and file[name].attrs.get("MATLAB_class") != b"char"
    }


def _of_classic(source: Path) -> dict[str, Array]:
    from scipy.io import loadmat

    return {
        name: array
        for key, value in loadmat(source).items()
        for name, array in _numeric(key, value)
    }


def _numeric(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    """A struct's members are named like paths."""
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1:
        for member in value.dtype.names:
            yield from _numeric(f"{name}/{member}", value[member].item())
    elif value.dtype.kind in "fiuc":
        yield name, Array(value.shape, lambda cut: _real(name, value[cut]))


def _real(name: str, values: Any) -> Any:
    """A spectral solver leaves rounding errors in the imaginary part."""
    if values.dtype.kind == "c" and np.abs(values.imag).max() > 1e-6 * np.abs(values.real).max():
        raise InputError(f"{name!r} is complex. Save its real and imaginary parts as u_0 and u_1.")
    return values.real
