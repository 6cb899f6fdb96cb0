"""A run in NumPy's archive, with the arrays `points`, `times` and one for each field."""

import zipfile
from pathlib import Path

from ..base import InputError, checks
from .arrays import NpyArray
from .frames import finite_frames
from .layout import Layout
from .results import chosen_field
from .series import Run, run_shape, stored

_NOT_FIELDS = ("points", "times", "tets", "cells", "faces")


def field_names(source: Path) -> list[str]:
    with zipfile.ZipFile(source) as archive:
        names = [name.removesuffix(".npy") for name in archive.namelist()]
    return [name for name in names if name not in _NOT_FIELDS]


def read_npz(source: Path, field: str | None, stream: bool | None) -> Run:
    with zipfile.ZipFile(source) as archive:
        members = {info.filename.removesuffix(".npy"): info for info in archive.infolist()}

        def array(name: str) -> NpyArray:
            if name not in members:
                raise InputError(
                    f"it has no array named {name!r}, only: {', '.join(members) or 'none'}. "
                    "Save it with np.savez(path, points=..., times=..., values=...)."
                )
            return NpyArray(name, archive.open(members[name]), members[name].file_size)

        points = checks.coordinates("points", array("points").whole().copy())
        times = checks.times(array("times").whole().copy())
        fields = field_names(source)
        name = chosen_field("values" if field is None and "values" in fields else field, fields)
        values = array(name)
        shape = run_shape(name, values.shape, points, times)
        frames = stored(finite_frames(values.rows()), shape, stream)
        return Run(points, frames, times, layout=None if name == "values" else Layout(name))
