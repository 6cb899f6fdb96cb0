"""Elastodynamics on a point cloud."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ..base import ArrayLike, InputError, Table, checks, is_overridden
from ..forms import Elastic, Form, Traits
from ..geometry import PointCloud
from ..mechanics import Grip, Material, Obstacle
from .body import Body

# The cells that a pressure wave may cross in one step.
_COURANT = 0.8
# The grid may have so many cells, and so many more for each particle.
_SPARE_CELLS, _CELLS_PER_PARTICLE = 2**22, 64


class Particles(Body):
    """An elastic body as in `Solid`, solved by the material point method.

    `cell_size` is the background grid's spacing; by default a cell holds eight particles. Grips
    and obstacles act on that grid's nodes. A reduced run needs no grid and no neighbours: it takes
    the deformation gradient from the decoder's d/dx, and applies the stress in weak form.
    """

    traits = Traits(gradients=("analytic",))
    _refinement_advice = "use a larger cell_size"

    def __init__(
        self,
        cloud: PointCloud,
        material: Material,
        density: float = 1000,
        dt: float = 1 / 360,
        damping: float = 0,
        gravity: ArrayLike = (0, 0, 0),
        boundaries: Iterable[Grip | Obstacle] = (),
        cell_size: float | None = None,
    ) -> None:
        self.cloud = checks.instance("cloud", cloud, PointCloud)
        super().__init__(cloud, material, density, dt, damping, gravity, boundaries)
        if not self.is_uniform:
            raise InputError("particles take one mu, one lam and one density, not one for each.")
        if any(grip.pose for grip in self._grips):
            raise InputError(
                "a grip on particles takes a velocity and a spin, but no pose. Use a Solid."
            )
        self._elastic = Elastic(cloud, material, self.gravity, self._grips, tuple(self.obstacles))
        spacing = float(np.cbrt(np.median(cloud.volumes)))
        size = 2 * spacing if cell_size is None else cell_size
        self.cell_size = checks.number("cell_size", size, above=0)
        if self.cell_size < 0.999 * spacing:
            raise InputError(
                f"cell_size = {self.cell_size:g} is below the particles' spacing of {spacing:.3g}, "
                "so the body would fall apart. Use about twice the spacing."
            )
        most_cells = _SPARE_CELLS + _CELLS_PER_PARTICLE * len(self.points)
        if np.prod(cloud.extent / self.cell_size + 3) > most_cells:
            raise InputError(
                "the particles lie much further apart than their volumes say. Check the units of "
                "both, and look for stray particles."
            )

    def _fastest_wave(self) -> float:
        speed = math.sqrt((self.material.lam + 2 * self.material.mu) / self.density)
        return 2 * speed / (_COURANT * self.cell_size)

    def _geometry(self) -> dict[str, object]:
        return {"cloud": (self.points, self.cloud.volumes)}

    def _build_form(self) -> Form:
        form = super()._build_form()
        return replace(form, scalars={**form.scalars, "cell_size": self.cell_size})

    def _whole_table(self) -> Table:
        if is_overridden(self, "restrict"):
            raise InputError(
                "the material point method runs on its own grid, so it cannot apply a subclass's "
                "restrict. Use a Solid."
            )
        body = self._elastic.entries(self.points, self._elastic.holders)
        return Table(particles=body | {"volumes": self.cloud.volumes, "cell_size": self.cell_size})
