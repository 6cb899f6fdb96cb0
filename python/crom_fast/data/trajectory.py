"""The result of a reduced run."""

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..base import ArrayLike, Floats, InputIndexError, Memo, PathLike, checks
from ..decoders import Decoder
from ..forms import Field, Formulated
from ..geometry import Domain, TetMesh
from .animation import write_animation
from .estimate import Verdict
from .fields import picked
from .place import Place
from .readout import Readout

_parts = Memo[Decoder](kept=16)


@dataclass(frozen=True, eq=False, repr=False)
class Trajectory:
    """A latent path, which decodes to the field at any points. Entry 0 is the starting state.

    `error_estimate`, `trusted` and `doubt` are of the whole run. At each step, the `indicator` is
    the largest of three signs, each over a limit that the training runs set: the `residuals`, which
    are the share of the update at the samples that the step could not follow; the `distances` from
    q to the nearest training latent; and how far the model misses the initial state. Once it passes
    1, a run that is not trusted gives a `DriftWarning`. A model file of version 1 has only these
    limits, and is trusted by them alone.
    """

    field: Decoder
    problem: Formulated | Place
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
    step has left their range. All zeros for a bare field, which has no limits."""
    judge: Callable[[], Verdict] | None = None
    outputs: Mapping[str, Floats] = dataclasses.field(default_factory=dict)
    """An `Equation`'s, each (T+1,) in 64 bits."""

    @property
    def points(self) -> Any:
        """(N, m), or a dict of those for several fields."""
        fields = self._fields
        return (
            {field.name: field.points for field in fields}
            if len(fields) > 1
            else self.problem.points
        )

    @property
    def _fields(self) -> tuple[Field, ...]:
        return self.problem.fields if isinstance(self.problem, Place) else ()

    def _of(self, name: str | None) -> tuple[Decoder, Floats]:
        """The decoder of one field, and its points."""
        fields = {field.name: field for field in self._fields}
        if name is not None or len(fields) > 1:
            checks.choice(
                "field", name, [*filter(None, fields)] or [self.problem.traits.field_name]
            )
        if len(fields) < 2:
            return self.field, self.problem.points
        field = fields[str(name)]

        def part() -> Decoder:
            unknowns = np.arange(field.unknowns.start, field.unknowns.stop)
            return picked(self.field, unknowns.reshape(-1, field.components), field.points)

        return _parts.get(self.field, (name,), part), field.points

    @cached_property
    def _verdict(self) -> Verdict:
        return self.judge() if self.judge else Verdict(None, "nothing could be checked.")

    @property
    def error_estimate(self) -> float | None:
        """The estimated error over all steps, for the worst component, relative to its variation.

        It covers the steps before the trajectory too. None if the model was never checked.
        """
        return self._verdict.estimate

    @property
    def trusted(self) -> bool:
        """Whether the run could be checked, and its error seems small."""
        return not self.doubt

    @property
    def doubt(self) -> str:
        """Why the run is not trusted. It is empty if it is."""
        return self._verdict.doubt

    def output(self, weights: ArrayLike) -> Floats:
        """(T+1, K): the field's sums with K sets of weights (K, N, d), with no frame decoded.

        A neural field is evaluated only where some weight is not zero.
        """
        points, d = self.problem.points, self.field.components
        given = checks.floats("weights", weights)
        given = given[..., None] if given.ndim == 2 and d == 1 else given
        checks.require_shape("weights", given, ("K", len(points), d))
        return Readout.where_weighted((), points, given).sums(self.field, self.latents).T.copy()

    def decode(
        self, step: int = -1, points: ArrayLike | None = None, *, field: str | None = None
    ) -> Floats:
        """The field (N, d) at one step, by default at the problem's points."""
        step = checks.integer("step", step, -(2**62))
        if not -len(self.times) <= step < len(self.times):
            raise InputIndexError(
                f"step {step} is out of range: the trajectory has steps 0 to {len(self.times) - 1}."
            )
        decoder, usual_points = self._of(field)
        return decoder(usual_points if points is None else points, self.latents[step])

    def decode_all(
        self,
        steps: ArrayLike | None = None,
        points: ArrayLike | None = None,
        out: Floats | None = None,
        *,
        field: str | None = None,
    ) -> Floats:
        """The field (frames, N, d) at many steps in one call, written to `out` if given."""
        latents = self.latents
        if steps is not None:
            chosen = checks.floats("steps", steps, ("frames",))
            chosen = np.where(chosen < 0, chosen + len(latents), chosen)
            latents = latents[checks.indices("steps", chosen, ("frames",), len(latents))]
        decoder, usual_points = self._of(field)
        return decoder.decode(usual_points if points is None else points, latents, out)

    def export(
        self, path: PathLike, mesh: TetMesh | None = None, *, field: str | None = None
    ) -> None:
        """Write `.xdmf` or `.pvd` for ParaView, on the problem's points or any other mesh.

        A `.glb` file is a glTF animation of a solid's surface.
        """
        from ..io.export import write_series

        domain = self.problem.domain if mesh is None else checks.instance("mesh", mesh, TetMesh)
        if checks.path(path).suffix.lower() == ".glb":
            return write_animation(
                path, domain, self.problem.traits.field_name, self.times, self.decode
            )
        if mesh is None and len(self._fields) > 1:
            domain = Domain(self._of(field)[1])
        frames = (self.decode(step, domain.points, field=field) for step in range(len(self.times)))
        name = field or self.problem.traits.field_name
        write_series(path, domain.points, self.times, frames, domain.layout(name))

    def __repr__(self) -> str:
        return f"Trajectory({len(self.times) - 1} steps, latent_dim={self.field.latent_dim})"
