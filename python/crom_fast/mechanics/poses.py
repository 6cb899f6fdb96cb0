"""Rigid transforms, as (4, 4) matrices."""

import numpy as np

from ..base import ArrayLike, Floats, InputError, checks, core


def pose_of(rotation: Floats, shift: ArrayLike) -> Floats:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation, shift
    return pose


def turned_about(pivot: Floats, rotation: Floats, shift: ArrayLike) -> Floats:
    """The pose that turns about the `pivot`, and then shifts."""
    return pose_of(rotation, pivot - rotation @ pivot + np.asarray(shift))


def moved(pose: Floats, points: ArrayLike) -> Floats:
    return np.asarray(np.asarray(points) @ pose[:3, :3].T + pose[:3, 3])


def moved_back(pose: Floats, places: Floats) -> Floats:
    """The inverse of `moved`."""
    return np.asarray((places - pose[:3, 3]) @ pose[:3, :3])


def checked_pose(name: str, value: object) -> Floats:
    pose = checks.floats(name, value, (4, 4))
    if core.is_rigid(pose):
        return pose
    stretches = np.linalg.svd(pose[:3, :3], compute_uv=False)
    if np.abs(pose[3] - (0, 0, 0, 1)).max() > 1e-5:
        fault = f"its last row is {pose[3].tolist()}, not [0, 0, 0, 1]. It may be transposed"
    elif np.linalg.det(pose[:3, :3]) < 0:
        fault = "it mirrors"
    else:
        fault = f"it stretches by factors from {stretches[-1]:.6g} to {stretches[0]:.6g}"
    raise InputError(f"{name} must be rigid, a rotation and a shift, but {fault}.")


def rigid_fit(rest: Floats, places: Floats, weights: Floats) -> Floats:
    """The pose that takes the points (N, 3) closest to the `places`, by Kabsch's method."""
    shares = weights / weights.sum()
    start, end = shares @ rest, shares @ places
    left, _, right = np.linalg.svd(((places - end).T * shares) @ (rest - start))
    left[:, -1] *= np.linalg.det(left @ right)
    return pose_of(rotation := left @ right, end - rotation @ start)


def deformations(rest: Floats, frames: Floats, weights: Floats) -> Floats:
    """Displacements (T, N, 3) less each one's best rigid fit, in the axes of the rest shape."""
    found = np.empty(frames.shape)
    for frame, out in zip(frames, found, strict=True):
        pose = rigid_fit(rest, places := rest + frame, weights)
        out[:] = moved_back(pose, places) - rest
    return found
