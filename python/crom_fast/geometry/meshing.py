"""Fills a triangle surface with tetrahedra."""

import importlib.util
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from ..base import TINY, Floats, Indices, InputError, core
from .domain import search_tree
from .surface import ClosedSurface, closed

# Of an edge: how far the mesh may leave the surface. Finer detail would shorten the stable step.
# The second is for bodies that are too thin for the first.
_ENVELOPES = (0.08, 0.02)
# Of the envelope. A flatter tetrahedron has next to no volume, but would set the step.
_SLIVER = 0.35
# Meshing has failed if it loses this share of the volume, or takes so many seconds.
_MOST_VOLUME_LOST, _MOST_SECONDS = 0.08, 900
# A vertex of the surface was lost if no point of the mesh lies within so many edges of it.
_LOST_BEYOND = 1.5


def filled(vertices: Floats, triangles: Indices, resolution: float) -> tuple[Floats, Indices]:
    """The points and tetrahedra, with edges of about the surface's diagonal over `resolution`."""
    used = vertices[triangles.ravel()]
    centre, size = (used.min(axis=0) + used.max(axis=0)) / 2, np.linalg.norm(np.ptp(used, axis=0))
    surface, edge = closed((vertices - centre) / (size or 1), triangles), 1 / resolution
    fault = ""
    for envelope in np.multiply(_ENVELOPES, edge):
        points, tets = _without_slivers(*_tetrahedralised(surface, edge, envelope), envelope)
        if not (fault := _fault(surface, points, tets, edge)):
            return centre + size * points, tets
    raise InputError(
        f"the body is too thin for tetrahedra of {size * edge:.3g} across: {fault}. "
        "Pass a higher resolution, or thicken it."
    )


def _tetrahedralised(
    surface: ClosedSurface, edge: float, envelope: float
) -> tuple[Floats, Indices]:
    if importlib.util.find_spec("pytetwild") is None:
        raise InputError("meshing a surface needs fTetWild: pip install pytetwild")
    script = Path(__file__).with_name("tetwild.py")
    seeding = map(str, Path(core.__file__).parent.glob("libfixed_seed.so"))
    with tempfile.TemporaryDirectory() as name:
        np.savez(Path(name, "surface.npz"), edge=edge, envelope=envelope, **surface._asdict())
        try:
            command = [sys.executable, "-P", str(script), *seeding]
            subprocess.run(
                command, cwd=name, capture_output=True, check=True, timeout=_MOST_SECONDS
            )
        except subprocess.SubprocessError as error:
            said = (getattr(error, "stderr", b"") or b"").decode(errors="replace").strip()[-200:]
            raise InputError(
                f"the mesher failed on this surface ({said or error}). Simplify or repair it."
            ) from error
        with np.load(Path(name, "volume.npz")) as found:
            return found["points"].reshape(-1, 3), found["tets"].reshape(-1, 4)


def _volumes(points: Floats, tets: Indices) -> Floats:
    return np.asarray(np.abs(np.linalg.det(points[tets[:, 1:]] - points[tets[:, :1]])) / 6)


def _without_slivers(points: Floats, tets: Indices, envelope: float) -> tuple[Floats, Indices]:
    faces = points[tets[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]]]
    normals = np.cross(faces[:, :, 1] - faces[:, :, 0], faces[:, :, 2] - faces[:, :, 0])
    widest = np.linalg.norm(normals, axis=2).max(axis=1) / 2
    kept = tets[3 * _volumes(points, tets) > _SLIVER * envelope * widest]
    used, numbers = np.unique(kept, return_inverse=True)
    return points[used], numbers.reshape(-1, 4)


def _fault(surface: ClosedSurface, points: Floats, tets: Indices, edge: float) -> str:
    if not len(tets):
        return "none fits into it"
    gaps = search_tree(points).query(surface.vertices[np.unique(surface.triangles)])[0]
    if gaps.max() > _LOST_BEYOND * edge:
        return "a part of it was lost"
    lost = 1 - _volumes(points, tets).sum() / max(surface.least_volume, TINY)
    return f"{lost:.0%} of its volume was lost" if lost > _MOST_VOLUME_LOST else ""
