"""A body's run as a rigid motion and a few morph targets, which is what glTF animates."""

from collections.abc import Callable, Iterable

import numpy as np

from ..base import Floats, InputError, PathLike
from ..geometry import Domain, TetMesh
from ..io.cell_kinds import TETRA
from ..io.gltf import Animation, glb
from ..io.skin import Skin
from ..io.writing import write_bytes
from ..mechanics import moved_back, rigid_fit

# No frame misses by more than this share of the largest deformation, or this share of the size.
_TOLERANCE, _ROUNDING = 0.01, 1e-6


def write_animation(
    path: PathLike,
    domain: Domain,
    field_name: str,
    times: Floats,
    displacement: Callable[[int, Floats], Floats],
) -> None:
    """Writes a solid's surface as a .glb file. `displacement(step, points)` is (N, 3)."""
    cells = domain.layout(field_name).cells
    if cells is None or (cells.kinds != TETRA).any() or field_name != "displacement":
        raise InputError(
            "a .glb file shows the displacement of a mesh of tetrahedra. Export other fields "
            "to .xdmf or .pvd."
        )
    surface = TetMesh(domain.points, cells.corners.items.reshape(-1, 4)).surface
    skin = Skin.plain(domain.points, surface)
    frames = (displacement(step, skin.vertices) for step in range(len(times)))
    write_bytes(path, glb([skin], animated(skin.vertices, times, frames)))


def animated(rest: Floats, times: Floats, displacements: Iterable[Floats]) -> Animation:
    """The animation of `displacements`, each (N, 3). Only a basis of them is held in memory."""
    from scipy.spatial.transform import Rotation

    floor = _ROUNDING * np.linalg.norm(np.ptp(rest, axis=0)) * len(rest) ** 0.5
    basis, poses, rows = np.zeros((1, rest.size)), list[Floats](), list[Floats]()
    for displacement in displacements:
        poses.append(pose := rigid_fit(rest, places := rest + displacement, np.ones(len(rest))))
        local = (moved_back(pose, places) - rest).ravel()
        left = local - basis @ local @ basis
        left -= basis @ left @ basis  # after one pass, rounding would grow with each new row
        if (miss := np.linalg.norm(left)) > max(_TOLERANCE / 2 * np.linalg.norm(local), floor):
            basis = np.vstack([basis, left / miss])
        rows.append(basis @ local)
    weights, targets = _principal(np.array([np.pad(r, (0, len(basis) - len(r))) for r in rows]))
    quaternions = Rotation.from_matrix(np.array(poses)[:, :3, :3]).as_quat()
    # A player turns the short way only between quaternions on the same side.
    flips = np.where((quaternions[1:] * quaternions[:-1]).sum(axis=1) < 0, -1, 1)
    quaternions[1:] *= np.cumprod(flips)[:, None]
    shapes = (targets @ basis).reshape(len(targets), -1, 3)
    return Animation(times, np.array(poses)[:, :3, 3], quaternions, weights, shapes)


def _principal(rows: Floats) -> tuple[Floats, Floats]:
    """The fewest weights within [-1, 1], and their targets, whose product is about the rows."""
    left, sizes, right = np.linalg.svd(rows, full_matrices=False)
    tails = np.cumsum(((left * sizes) ** 2)[:, ::-1], axis=1)[:, ::-1].max(axis=0)
    count = max(int((tails > (_TOLERANCE / 2) ** 2 * tails[0]).sum()), 1)
    peaks = np.abs(left[:, :count]).max(axis=0)
    return left[:, :count] / peaks, (peaks * sizes[:count])[:, None] * right[:count]
