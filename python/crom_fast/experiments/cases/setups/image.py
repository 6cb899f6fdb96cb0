"""Blurring a picture by diffusion."""

from functools import cached_property
from typing import Any

import numpy as np

from ....base import Floats
from ....geometry import Grid
from ....problems import Diffusion
from ..schema import Positive
from .base import GridSize, Setup


class BlurredImage(Setup):
    """A picture is blurred by diffusion. The runs differ in which quadrants stay sharp."""

    parameters = ("top_left", "top_right", "bottom_left", "bottom_right")
    file_key = "image"

    image: str | None = None
    longest_side: GridSize = 256
    dt: Positive = 1.0

    def problem(self, **parameters: float) -> Diffusion:
        rows, columns = self._picture.shape
        row, column = np.indices((rows, columns))
        quadrants = 2 * (row >= rows // 2) + (column >= columns // 2)
        diffusivities = np.array([parameters[name] for name in self.parameters])
        grid = Grid((rows, columns), 0, (rows - 1, columns - 1))
        return Diffusion(grid, diffusivities[quadrants], self._picture, self.dt)

    def contents(self) -> list[Any]:
        return [self._picture]

    @cached_property
    def _picture(self) -> Floats:
        from matplotlib.cbook import get_sample_data

        from .picture import read_picture, shrunk

        if self.image is not None:
            return shrunk(read_picture(self.image), self.longest_side)
        portrait = read_picture(str(get_sample_data("grace_hopper.jpg", asfileobj=False)))
        return shrunk(portrait[: portrait.shape[1]], self.longest_side)
