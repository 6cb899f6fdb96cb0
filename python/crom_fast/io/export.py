"""Writes a run for ParaView, in the format that its name asks for."""

from collections.abc import Iterable

from ..base import Floats, InputError, PathLike, checks
from .layout import Layout
from .vtk_export import write_vtk
from .xdmf import write_xdmf

_WRITERS = {".xdmf": write_xdmf, ".xmf": write_xdmf, ".pvd": write_vtk, ".vtu": write_vtk}


def write_series(
    path: PathLike, points: Floats, times: Floats, frames: Iterable[Floats], layout: Layout
) -> None:
    target = checks.path(path)
    if (suffix := target.suffix.lower()) not in _WRITERS:
        raise InputError(
            f"the export's name must end in .xdmf, .pvd or .vtu, but is {target}. "
            "A solid's trajectory may also end in .glb."
        )
    if suffix == ".vtu" and len(times) > 1:
        raise InputError(f"a .vtu file holds one frame, not {len(times)}. Export to .pvd or .xdmf.")
    for name in (target.name, layout.name):
        if not name.isprintable() or target.name[0] == " ":
            raise InputError(f"XML cannot hold the export's name {name!r}. Choose a plainer one.")
    _WRITERS[suffix](target, points, times, frames, layout)
