"""How far a loaded body's reduced run is from balancing its forces outside the decoder's modes."""

from collections.abc import Callable

import numpy as np

from ..base import Floats, Memo
from ..data import Model, relative_size
from ..forms import Tetrahedra
from ..mechanics import compliance, elastic_forces
from .defect import Excerpts

# The times along a run at which the forces are balanced.
_MOMENTS = 32
_known = Memo[Callable[[Floats], Floats]]()


def imbalance(model: Model, body: Tetrahedra, run: Excerpts) -> float:
    """The relative displacement that those forces would cause. The motions that the modes leave
    out are fast, so they answer as in statics."""
    some = np.unique(np.linspace(0, len(run.times) - 1, _MOMENTS).round().astype(int))
    latents, free, points = run.latents[some, 1], body.free, body.domain.points
    fields = model.field.decode(points, latents).astype(float)
    forces = np.array(
        [
            elastic_forces(body.domain, points + u, body.material) + body.external_forces(u, t)
            for t, u in zip(run.times[some], fields, strict=True)
        ]
    )
    # Inertia takes up whatever lies within the modes.
    modes = np.asarray(model.field.evaluate(points, latents[-1], dq=True).dq)[free]
    roots = np.sqrt(body.masses[free, None])
    tests = (roots[..., None] * modes).reshape(3 * len(free), -1)
    scaled = (forces[:, free] / roots).reshape(len(forces), -1)
    scaled -= scaled @ tests @ np.linalg.pinv(tests.T @ tests, 1e-12, hermitian=True) @ tests.T
    forces[:, free] = roots * scaled.reshape(len(forces), -1, 3)
    errors = np.array([*map(_unit_compliance(body), forces)]) / body.material.moduli[0]
    return relative_size(np.square(errors).mean(axis=(0, 1)), fields, vector=True)


def _unit_compliance(body: Tetrahedra) -> Callable[[Floats], Floats]:
    """For a largest mu of 1. Weak springs keep a body that nothing holds in place."""
    mesh, material, (mu, lam) = body.domain, body.material, body.material.moduli

    def make() -> Callable[[Floats], Floats]:
        springs = 0.1 * mesh.vertex_volumes / np.square(mesh.extent).sum()
        unit = type(material)(material.mu / mu, material.lam / mu)
        return compliance(mesh, unit, springs, body.free)

    return _known.get(mesh, (round(lam / mu, 2), material.grading, body.free), make)
