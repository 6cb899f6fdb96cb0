"""A running toy, and the hands that hold it. It knows nothing of the page."""

import time
import warnings
from typing import Any, NamedTuple

import numpy as np

from ..base import DriftWarning, Floats
from ..data import Trajectory
from ..decoders import LinearField
from ..geometry import TetMesh, search_tree
from ..online import Simulator
from ..problems import Handle
from .shape import SIZE
from .toy import Toy

_GRAB_RADIUS, _CANDIDATES = 0.1 * SIZE, 24
# A hand's spring, over that by which the whole body resists a stretch.
_HAND = 1.0


class Grab(NamedTuple):
    centre: Floats
    offset: Floats
    """From the pointer to the centre of mass of the region that it pulls."""
    pointer: Floats


class Session:
    def __init__(self, toy: Toy) -> None:
        self.toy, self._body = toy, toy.body()
        self._simulator = Simulator(toy.model, self._body)
        self._to_surface = _embedding(toy.mesh, toy.shape.vertices)
        whole = toy.model.field.evaluate(toy.mesh.points, np.zeros(toy.model.latent_dim), dq=True)
        modes = self._to_surface @ np.reshape(np.asarray(whole.dq), (len(toy.mesh.points), -1))
        self.positions = rest = toy.shape.vertices
        mean = rest + self._to_surface @ whole.value
        self._skin = LinearField(rest, mean, modes.reshape(len(rest), 3, -1)).restrict(rest)
        self._grabs: dict[int, Grab] = {}
        self._changed = False
        self.seconds = 0.0
        """What the last frame's step and decoding took."""
        self.last_step: Trajectory | None = None

    def advance(self) -> None:
        """By one frame."""
        began = time.perf_counter()
        if self._changed:
            self._simulator.loads = [self._handle(grab) for grab in self._grabs.values()]
            self._changed = False
        with warnings.catch_warnings(action="ignore", category=DriftWarning):
            self.last_step = self._simulator.run(1)
        self.positions = self._skin(self._simulator.q)
        self.seconds = time.perf_counter() - began

    def _handle(self, grab: Grab) -> Handle:
        stiffness = _HAND * self._body.material.mu * SIZE
        return Handle(grab.centre, _GRAB_RADIUS, grab.pointer + grab.offset, stiffness)

    def grab(self, hand: int, pointer: Floats) -> None:
        """Takes the body by the part that is now at the `pointer`."""
        points = self.toy.mesh.points
        touched = self.toy.shape.vertices[np.square(self.positions - pointer).sum(axis=1).argmin()]
        centre = points[np.square(points - touched).sum(axis=1).argmin()]
        (region,) = self._body.with_loads([Handle(centre, _GRAB_RADIUS, centre, 1)]).applied
        now = region.centre + region.shares @ self._displacement()[region.vertices]
        self._grabs[hand], self._changed = Grab(centre, now - pointer, pointer), True

    def drag(self, hand: int, pointer: Floats) -> None:
        if hand in self._grabs:
            self._grabs[hand], self._changed = self._grabs[hand]._replace(pointer=pointer), True

    def let_go(self, hand: int) -> None:
        self._changed |= self._grabs.pop(hand, None) is not None

    def change(self, stiffness: float, damping: float, gravity: float) -> None:
        self._body, self._changed = self.toy.body(stiffness, damping, gravity), True
        self._simulator.switch(self._body)

    def reset(self) -> None:
        """Back to the shape at rest. The settings stay."""
        self._grabs.clear()
        self._simulator = Simulator(self.toy.model, self._body)

    def _displacement(self) -> Floats:
        return self.toy.model.field(self.toy.mesh.points, self._simulator.q)

    def von_mises(self) -> Floats:
        """At the surface's vertices, over the shear modulus."""
        stress, mesh = self._body.stress(self._displacement()), self.toy.mesh
        squares = (
            1.5 * np.einsum("eij,eij->e", stress, stress) - np.einsum("eii->e", stress) ** 2 / 2
        )
        sizes = np.nan_to_num(np.sqrt(squares.clip(0)) / self._body.material.mu).clip(max=10)
        return np.asarray(self._to_surface @ (mesh.lumped(sizes) / mesh.vertex_volumes))


def _embedding(mesh: TetMesh, places: Floats) -> Any:
    """A sparse matrix from the mesh's vertices to the places. One that lies outside the mesh is
    extrapolated from the tetrahedron that it is least outside of, so it turns with that."""
    from scipy.sparse import csr_array

    corners, rows = mesh.points[mesh.tets], np.arange(len(places))
    inverses = np.linalg.inv(corners[:, 1:] - corners[:, :1])
    ranks = range(1, min(_CANDIDATES, len(corners)) + 1)
    weights, tets = np.full((len(places), 4), -np.inf), np.zeros(len(places), int)
    for near in search_tree(corners.mean(axis=1)).query(places, ranks)[1].T:
        own = np.einsum("pc,pck->pk", places - corners[near, 0], inverses[near])
        own = np.column_stack([1 - own.sum(axis=1), own])
        better = own.min(axis=1) > weights.min(axis=1)
        weights[better], tets[better] = own[better], near[better]
    entries = weights.ravel(), (rows.repeat(4), mesh.tets[tets].ravel())
    return csr_array(entries, (len(places), len(mesh.points)))
