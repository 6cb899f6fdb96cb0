"""The result of a reduced run."""

from dataclasses import dataclass

import numpy as np

from ..base import ArrayLike, Floats, InputIndexError, PathLike, checks
from ..decoders import Decoder
from ..geometry import TetMesh
from .problem import RunProblem


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A latent path, which decodes to the field at any points. Entry 0 is the starting state."""

    field: Decoder
    problem: RunProblem
    latents: Floats
    """(T+1, r)"""
    times: Floats
    """(T+1,)"""
    residuals: Floats
    """(T+1,): the share of the PDE's update at the samples that each step could not follow."""
    distances: Floats
    """(T+1,): from each q to the nearest training latent, relative to the trained region's size."""
    indicator: Floats
    """(T+1,): the larger of those two, each over its limit from the training runs. Above 1, the
    step is not to be trusted. All zeros for a bare field, which has no limits."""

    @property
    def trusted(self) -> bool:
        """Whether the indicator stayed within the range of the training runs."""
        return bool(self.indicator.max() <= 1)

    def decode(self, step: int = -1, points: ArrayLike | None = None) -> Floats:
        """The field (N, d) at one step, by default at the problem's points."""
        step = checks.integer("step", step, -(2**62))
        if not -len(self.times) <= step < len(self.times):
            raise InputIndexError(
                f"step {step} is out of range: the trajectory has steps 0 to {len(self.times) - 1}."
            )
        return self.field(self.problem.points if points is None else points, self.latents[step])

    def decode_all(
        self,
        steps: ArrayLike | None = None,
        points: ArrayLike | None = None,
        out: Floats | None = None,
    ) -> Floats:
        """The field (frames, N, d) at many steps in one call, written to `out` if given."""
        latents = self.latents
        if steps is not None:
            chosen = checks.floats("steps", steps, ("frames",))
            chosen = np.where(chosen < 0, chosen + len(latents), chosen)
            latents = latents[checks.indices("steps", chosen, ("frames",), len(latents))]
        return self.field.decode(self.problem.points if points is None else points, latents, out)

    def export(self, path: PathLike, mesh: TetMesh | None = None) -> None:
        """Write an `.xdmf` time series for ParaView, on the problem's points or any other mesh."""
        from ..io.xdmf import write_series

        domain = self.problem.domain if mesh is None else checks.instance("mesh", mesh, TetMesh)
        frames = (self.decode(step, domain.points) for step in range(len(self.times)))
        name = self.problem.traits.field_name
        write_series(path, domain.points, self.times, frames, domain.cells, name)

    def __repr__(self) -> str:
        return f"Trajectory({len(self.times) - 1} steps, latent_dim={self.field.latent_dim})"
