"""Bare arrays in HDF5, as in PDEBench."""

from functools import partial
from pathlib import Path
from typing import Any

import h5py

from ..base import InputError, NDArray
from .arrays import dataset
from .gridded import Cut
from .named_arrays import Array, run_among
from .results import Choice, Results


def open_hdf5(source: Path, choice: Choice) -> Results:
    if not h5py.is_hdf5(source):
        raise InputError(
            "it is not HDF5, and its name ends in none of .pvd, .series, .vtu, .vtk, .xdmf, .e, "
            ".nc, .mat, .csv or .npz, nor is it one of the solvers' own formats that the "
            "manual lists."
        )
    arrays = arrays_in(h5py.File(source, "r"))
    return run_among(arrays, choice, _order(arrays))


def _order(arrays: dict[str, Array]) -> str:
    """The order of PDEBench's axes. Its diffusion-reaction, with two species, puts y first."""
    if not any(name.endswith(("-coordinate", "grid/x")) for name in arrays):
        return ""
    shapes = (array.shape for name, array in arrays.items() if name.rpartition("/")[2] == "data")
    return "tyx" if any(len(shape) == 4 and shape[3] == 2 for shape in shapes) else "txyz"


def arrays_in(file: h5py.File) -> dict[str, Array]:
    """The real ones, by their paths."""
    found, checked = {}, dict[str, h5py.Dataset]()

    def read(name: str, cut: Cut) -> NDArray[Any]:
        if name not in checked:
            checked[name] = dataset(file, name)
        return checked[name][cut]  # type: ignore[no-any-return]

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.dtype.kind in "fiu" and node.shape:
            found[name] = Array(node.shape, partial(read, name))

    file.visititems(visit)
    return found
