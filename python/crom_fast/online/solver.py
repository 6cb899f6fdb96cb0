"""A reduced form in the native runtime, at one choice of its parameters."""

import threading
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from ..base import Floats, checks, core
from ..data import Estimator, Model, ReducedForm, Sizes
from ..decoders import Decoder
from ..projection import Scheme
from .trust import Limits

# A device's runs that wait for the host. More would hold ever more memory.
_MOST_UNSEEN = 1024


class ReducedSolver:
    """A reduced form in the runtime. `native` steps q, and takes `substeps` within each dt."""

    evaluated = False
    """Whether the field at the samples is that of the present q."""

    def __init__(
        self, model: Model, reduced: ReducedForm, parameters: Mapping[str, float], dt: float
    ) -> None:
        self.model, self.reduced, self.parameters, self.dt = model, reduced, parameters, dt
        self.native, self.substeps = reduced.table.solver(parameters, dt)

    @property
    def scheme(self) -> Scheme:
        return Scheme(self.dt, self.reduced.projection, self.reduced.gradients)

    @cached_property
    def limits(self) -> Limits:
        reduced = self.reduced
        return Limits.of(self.model, reduced.samples.calibration, self.dt, reduced.gradients)

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator.of(self.model, self.reduced, self.parameters, self.dt)


class Steps(NamedTuple):
    """The `latents` (T, r) of the steps that were completed."""

    latents: Floats
    diagnostics: Floats
    """(T, 3): the rate missed, the whole rate, and the distance from the trained region."""


class Replay:
    """Shows a twin's monitor the steps that a device took, once someone asks for their defect.

    `begin` gives the twin the state from before those steps.
    """

    def __init__(self, solver: ReducedSolver, begin: Callable[[core.ReducedSolver], None]) -> None:
        self._solver, self._begin, self._lock = solver, begin, threading.Lock()
        self._unseen: deque[tuple[Steps, list[Sizes | None]]] = deque()

    @cached_property
    def _twin(self) -> core.ReducedSolver:
        twin, _ = self._solver.reduced.table.solver(self._solver.parameters, self._solver.dt)
        self._begin(twin)
        return twin

    def add(self, steps: Steps) -> Callable[[], Sizes | None]:
        """The function for the defect at their end."""
        found: list[Sizes | None] = []
        self._unseen.append((steps, found))
        if len(self._unseen) > _MOST_UNSEEN:
            self.caught_up()
        return partial(self._defect, found)

    def _defect(self, found: list[Sizes | None]) -> Sizes | None:
        self.caught_up()
        return found[0]

    def caught_up(self) -> core.ReducedSolver:
        with self._lock:
            while self._unseen:
                steps, found = self._unseen.popleft()
                self._twin.follow(*steps)
                found.append(self._twin.defect)
            return self._twin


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
