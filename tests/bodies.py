"""Bodies that are carried and thrown, and the measures of their runs."""

import crom_fast as cf
import numpy as np
from crom_fast.problems import Grip, Plane, Solid
from scipy.spatial.transform import Rotation

DT, GRAVITY = 1 / 60, (0, -9.81, 0)


def rigid(rotation=(0, 0, 0), shift=(0, 0, 0)):
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = Rotation.from_rotvec(rotation).as_matrix(), shift
    return pose


def half_turn(strength):
    """Within 1.5 s, while it rocks and shakes. A strength of 1 is violent for a body of 1 m."""

    def pose(time):
        rock, turn, roll, shake, lift = (
            np.sin(np.pi * time / np.array([0.9, 3, 0.7, 0.8, 0.5])) ** 2
        )
        rotation = 0.25 * strength * rock, np.pi * turn, 0.2 * strength * roll
        return rigid(rotation, (0.1 * strength * shake, 0.1 * strength * lift, 0))

    return pose


def feet(mesh, **motion):
    heights = mesh.points[:, 1]
    return Grip((0, heights.min() + 0.06 * np.ptp(heights), 0), (0, 1, 0), **motion)


def body(mesh, mu, *boundaries, **options):
    options = {"dt": DT, "gravity": GRAVITY} | options
    return Solid(mesh, cf.Corotated(mu, 2 * mu), boundaries=boundaries, **options)


def carried(mesh, strength, mu=1e5):
    return body(mesh, mu, feet(mesh, pose=half_turn(strength)), damping=1)


def thrown(mesh, velocity, spin, **options):
    floor = Plane((0, -0.55, 0), (0, 1, 0), friction=0.5)
    return body(mesh, 5e4, floor, velocity=velocity, spin=spin, **{"damping": 0.3} | options)


def deformations(solid, frames):
    """Each frame less its best rigid fit, by SciPy, times the roots of the shares of the mass."""
    shares = solid.masses / solid.masses.sum()
    rest, found = solid.points - shares @ solid.points, []
    for places in solid.points + frames:
        arms = places - shares @ places
        found.append(Rotation.align_vectors(rest, arms, shares)[0].apply(arms) - rest)
    return np.sqrt(shares)[:, None] * found


def deformation_error(solid, frames, true_frames):
    found, true = (deformations(solid, own) for own in (frames, true_frames))
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def momenta(solid, frames):
    """Between each two frames: the linear momentum, and the angular one about the centre."""
    places = solid.points + np.asarray(frames, float)
    middles, pushes = (places[1:] + places[:-1]) / 2, np.diff(places, axis=0) / solid.dt
    pushes = solid.masses[:, None] * pushes
    arms = middles - (solid.masses @ middles / solid.masses.sum())[:, None]
    return pushes.sum(axis=1), np.cross(arms, pushes).sum(axis=1)
