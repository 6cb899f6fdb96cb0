"""A running toy, and the hands that hold it. It knows nothing of the page."""

import time
from collections import deque
from collections.abc import Callable

import numpy as np

from ..base import Floats, runtime
from ..data import animated
from ..io.gltf import glb
from ..online import Simulator
from .embedding import Embedding
from .hands import Base, Hand
from .toy import DT, Settings, Toy

_KEPT_SECONDS = 30


class Session:
    base: Base | None
    """None while the body is free."""

    def __init__(self, toy: Toy) -> None:
        self.toy, self.settings, self.hands = toy, Settings(), dict[int, Hand]()
        self.embedding = Embedding.of(toy.mesh, toy.shape.vertices)
        self._decode = toy.model.field.restrict(toy.mesh.points)
        self._latents: deque[Floats] = deque(maxlen=round(_KEPT_SECONDS / DT))
        self.step_seconds: deque[float] = deque(maxlen=30)
        self.reset()
        self.held = self.body.held
        """The vertices that the base holds."""

    def reset(self) -> None:
        """Back to the shape at rest, on its base. The settings stay."""
        self.hands.clear()
        self.body = self.toy.body(self.settings, True)
        self.simulator = Simulator(self.toy.model, self.body)
        self.base = Base(self.toy.mesh.points[self.body.held], self.toy.floor, np.eye(4))
        self._time_full_order()
        self._latents.clear()
        self._record()

    def change(self, settings: Settings, is_held: bool) -> None:
        """A base that takes the body again does so where that is."""
        self.settings, self.body = settings, self.toy.body(settings, is_held)
        self.simulator.switch(self.body)
        held = self.toy.mesh.points[self.held]
        self.base = Base(held, self.toy.floor, self.simulator.poses[0]) if is_held else None
        self._time_full_order()

    def _time_full_order(self) -> None:
        """Time a full-order frame, with no damping, which would only slow that solver down."""
        body = self.toy.body(self.settings._replace(damping=0), self.base is not None)
        solve, frames = body.full_order(), np.zeros((2, *body.points.shape), np.float32)
        with runtime.threads(1):
            began = time.thread_time()
            solve(frames, body.substeps)
            self.full_order_seconds = time.thread_time() - began

    def advance(self) -> None:
        """Step by one frame."""
        simulator = self.simulator
        velocity = None if self.base else simulator.latent_velocity[:3]
        hands = self.hands.values()
        simulator.loads = [hand.handle(self.body, self.displacement, velocity) for hand in hands]
        if self.base:
            simulator.poses = [self.base.next_pose()]
        began = time.thread_time()
        simulator.step()
        self.step_seconds.append(time.thread_time() - began)
        self._record()

    def _record(self) -> None:
        self._latents.append(q := self.simulator.q)
        self.displacement = self._decode(q)

    @property
    def positions(self) -> Floats:
        """The positions of the drawn vertices."""
        return self.embedding(self.toy.mesh.points + self.displacement)

    def grab(self, hand: int, vertex: int, pointer: Floats) -> None:
        """Takes the body by that drawn vertex."""
        corner = self.embedding.corners[vertex, self.embedding.weights[vertex].argmax()]
        self.hands[hand] = Hand(self.body, self.toy.mesh.points[corner], self.displacement, pointer)

    def von_mises(self) -> Floats:
        """The von Mises stress in Pa, at the mesh's vertices."""
        stress, mesh = self.body.stress(self.displacement), self.toy.mesh
        squares = (
            1.5 * np.einsum("eij,eij->e", stress, stress) - np.einsum("eii->e", stress) ** 2 / 2
        )
        return np.asarray(
            mesh.lumped(np.nan_to_num(np.sqrt(squares.clip(0)))) / mesh.vertex_volumes
        )

    def film(self) -> Callable[[], bytes]:
        """A function that makes a glTF file of the last half minute. Any thread may call it."""
        latents, shape = np.array(self._latents), self.toy.shape

        def made() -> bytes:
            decode = self.toy.model.field.restrict(self.toy.mesh.points)
            frames = (self.embedding(decode(q)) for q in latents)
            return glb(shape.skins, animated(shape.vertices, DT * np.arange(len(latents)), frames))

        return made
