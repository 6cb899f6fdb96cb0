"""A falling block, which needs a fine mesh only once it lands."""

from functools import cached_property

import numpy as np

from ....data import Model
from ....geometry import TetMesh
from ....online import Simulator
from ....problems import Platform, Problem, Solid
from ..schema import NonNegative, Number, Positive
from .base import GridSize, Setup
from .bodies import MATERIALS, MaterialName


class Impact(Setup):
    """A soft block falls on two platforms. The runs differ in its shear modulus.

    A neural field falls on a mesh of 8 vertices, and switches to the fine one on contact.
    """

    parameters = ("mu",)

    vertices: tuple[GridSize, GridSize, GridSize] = (31, 8, 8)
    size: tuple[Positive, Positive, Positive] = (5.0, 1.0, 1.0)
    platform_centre: tuple[Number, Number] = (2.0, -2.0)
    platform_half_sizes: tuple[Positive, Positive] = (0.5, 2.0)
    friction: NonNegative | None = None
    material: MaterialName = "corotated"
    lam: Number = 0.0
    density: Positive = 1000.0
    damping: NonNegative = 0.0
    gravity: Number = 9.8
    dt: Positive = 1 / 150
    adaptive: bool = True

    def problem(self, **parameters: float) -> Solid:
        x, y = self.platform_centre
        platforms = [
            Platform((side * x, y, 0), self.platform_half_sizes, friction=self.friction)
            for side in (-1, 1)
        ]
        material, down = MATERIALS[self.material](parameters["mu"], self.lam), (0, -self.gravity, 0)
        return Solid(self._block, material, self.density, self.dt, self.damping, down, platforms)

    def simulator(
        self, model: Model, problem: Problem, dt: float, device: str = "cpu"
    ) -> Simulator:
        if not (self.adaptive and self.can_fall_coarsely(model)):
            return Simulator(model, problem, dt=dt, device=device)
        assert isinstance(problem, Solid)
        simulator = Simulator(model, self.coarse(problem), "all", dt=dt, device=device)
        simulator.switch(problem, on_contact=True)
        return simulator

    def can_fall_coarsely(self, model: Model) -> bool:
        """Eight vertices cannot steer a basis, nor more latents than they have coordinates."""
        return not model.field.is_linear and model.latent_dim <= 8 * 3

    def coarse(self, fine: Solid) -> Solid:
        settings = fine.material, fine.density, fine.dt, fine.damping, fine.gravity, fine.boundaries
        return Solid(self._box((2, 2, 2)), *settings)

    @cached_property
    def _block(self) -> TetMesh:
        return self._box(self.vertices)

    def _box(self, vertices: tuple[int, int, int]) -> TetMesh:
        half = np.array(self.size) / 2
        return TetMesh.box(vertices, -half, half)
