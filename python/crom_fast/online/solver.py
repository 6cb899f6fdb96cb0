"""A reduced form in the native runtime, at one choice of its parameters."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ..base import Floats, checks, core
from ..data import Model, ReducedForm
from ..decoders import Decoder
from ..projection import Scheme
from .trust import Limits


class ReducedSolver:
    """`native` steps q, and takes `substeps` within each dt."""

    evaluated = False
    """Whether the field at the samples is that of the present q."""

    def __init__(
        self, model: Model, reduced: ReducedForm, parameters: Mapping[str, float], dt: float
    ) -> None:
        self.model, self.reduced, self.dt = model, reduced, dt
        self.native, self.substeps = reduced.table.solver(parameters, dt)

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.dt, self.reduced.projection, self.reduced.gradients)

    @cached_property
    def limits(self) -> Limits:
        reduced = self.reduced
        return Limits.of(self.model, reduced.samples.calibration, self.dt, reduced.gradients)


class Steps(NamedTuple):
    """The `latents` (T, r) of the steps that were completed."""

    latents: Floats
    diagnostics: Floats
    """(T, 3): the rate missed, the whole rate, and the distance from the trained region."""


def advance(solvers: Sequence[ReducedSolver], steps: int, decoder: Decoder) -> list[Steps]:
    """Each solver's next steps, in one native call on the decoder's device."""
    latents = checks.allocate("the trajectory", (len(solvers), steps, decoder.latent_dim), float)
    diagnostics = checks.allocate("the trajectory", (len(solvers), steps, 3), float)
    natives = [solver.native for solver in solvers]
    for solver in solvers:
        solver.evaluated = False
    if decoder.on_gpu:
        done = decoder.on_gpu.run(natives, [s.reduced.reads for s in solvers], latents, diagnostics)
    else:
        done = core.run(natives, latents, diagnostics)
    return [Steps(latents[i, :count], diagnostics[i, :count]) for i, count in enumerate(done)]
