"""Training runs of a solid under random loads."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from ..base import DivergenceError, Floats, InputError, checks, progress_bar, runtime
from ..data import Snapshots
from ..geometry import farthest_first
from ..mechanics import Force, compliance
from .solid import Solid

# In each run.
_POKES = 10
# Of the body's size.
_RADII, _TRAVEL = (0.05, 0.16), (0.03, 0.12)
# A poke is weakened until hardly any of the body is strained beyond this.
_STRAIN, _STRAINED_SHARE = 0.3, 0.002
# Of the run. A pulse lasts some steps at least, or no step of that length could follow it.
_WIDTHS, _FEWEST_STEPS = (0.1, 0.3), 8
# For a run that diverges, each with pokes half as strong.
_TRIES = 3


@dataclass(frozen=True)
class Pulse:
    """A force that swells to its `peak` and fades again, as a squared sine."""

    peak: tuple[float, ...]
    start: float
    width: float

    def __call__(self, time: float) -> tuple[float, float, float]:
        phase = (time - self.start) / self.width
        share = math.sin(math.pi * phase) ** 2 if 0 < phase < 1 else 0.0
        return share * self.peak[0], share * self.peak[1], share * self.peak[2]


def explore(
    problem: Solid, runs: int = 12, steps: int = 120, seed: int = 0, *, progress: bool | None = None
) -> list[Snapshots]:
    """Full-order runs in which random pokes push the body about, for `reduce`.

    The pokes cover its surface. Each is as strong as moves the body by up to 12% of its size,
    or strains it by 30%. The problem's own gravity, boundaries and loads stay.
    """
    checks.instance("problem", problem, Solid)
    count, steps = checks.integer("runs", runs, 1), checks.integer("steps", steps, 2)
    rng = np.random.default_rng(checks.integer("seed", seed, 0))
    with progress_bar("exploring", progress) as show:
        show(0, "sizing the pokes")
        problem.substeps  # noqa: B018  found once, for all runs
        pokes = Pokes(problem, steps, rng)
        places = pokes.places(count * _POKES).reshape(count, _POKES, 3)
        plans, found = [list(pokes.at(spots)) for spots in places], list[Snapshots]()
        pool = ThreadPoolExecutor(runtime.get_num_threads())
        try:
            for run in pool.map(lambda plan: _solved(problem, plan, steps), plans):
                found.append(run)
                show(len(found) / count, f"{len(found)} of {count} runs")
        finally:
            pool.shutdown(cancel_futures=True)
    return found


def _solved(problem: Solid, pokes: list[Force], steps: int) -> Snapshots:
    """Pokes that add up may crush an element. Then they are tried at half their strength."""
    for _ in range(_TRIES - 1):
        try:
            return problem.with_loads([*problem.loads, *pokes]).solve(steps)
        except DivergenceError:
            pokes = [_halved(poke) for poke in pokes]
    return problem.with_loads([*problem.loads, *pokes]).solve(steps)


def _halved(poke: Force) -> Force:
    pulse = poke.force
    assert isinstance(pulse, Pulse)
    peak = tuple(each / 2 for each in pulse.peak)
    return Force(poke.centre, poke.radius, Pulse(peak, pulse.start, pulse.width))


class Pokes:
    def __init__(self, body: Solid, steps: int, rng: np.random.Generator) -> None:
        self._body, self._rng, self._duration = body, rng, steps * body.dt
        self._size = float(np.linalg.norm(body.mesh.extent))
        self._widths = np.maximum(np.multiply(_WIDTHS, steps), min(_FEWEST_STEPS, steps)) * body.dt
        if not len(body.free):
            raise InputError("the grips hold every vertex, so no load can move the body.")
        # A pulse leaves a body that nothing holds coasting, for as long as damping lets it.
        width = float(self._widths.mean())
        coasting = min(self._duration / 2, 1 / body.damping if body.damping else math.inf)
        inertia = 2 / (width * max(coasting, width / 4))
        self._response = compliance(body.mesh, body.material, inertia * body.masses, body.free)

    def places(self, count: int) -> Floats:
        """Spread over the surface, in a random order."""
        outer = self._body.mesh.outermost(self._body.free)
        points = self._body.points[self._rng.permutation(outer)]
        spread = farthest_first(points, count)
        return np.asarray(points[self._rng.permutation(np.resize(spread, count))])

    def at(self, places: Floats) -> Iterator[Force]:
        """Pokes at the places, one after another, and then one on the whole body, like gravity."""
        rng, count = self._rng, len(places)
        radii = self._size * _RADII[0] * (_RADII[1] / _RADII[0]) ** rng.uniform(size=count)
        phases = (np.arange(count) + rng.uniform(size=count)) / count
        for place, radius, phase in zip(places, radii, phases, strict=True):
            yield self._poke(place, radius, phase)
        yield self._poke(places[0], 2 * self._size, rng.uniform())

    def _poke(self, place: Floats, radius: float, phase: float) -> Force:
        direction, width = self._rng.standard_normal(3), self._rng.uniform(*self._widths)
        peak = direction * self._strongest(Force(place, radius, direction))
        peak *= self._rng.uniform(*_TRAVEL) / _TRAVEL[1]
        pulse = Pulse(tuple(peak.tolist()), phase * max(self._duration - 1.5 * width, 0), width)
        return Force(place, radius, pulse)

    def _strongest(self, trial: Force) -> float:
        """The factor on its force that reaches the largest travel or strain, in linear theory."""
        mesh, forces = self._body.mesh, np.zeros(self._body.points.shape)
        (applied,) = self._body.with_loads([trial]).applied
        forces[applied.vertices] = np.outer(applied.shares, applied.force(0, forces))
        moved = self._response(forces)
        slopes = (mesh.gradient @ moved).reshape(-1, 3, 3)
        strains = np.linalg.norm(slopes + slopes.swapaxes(1, 2), axis=(1, 2)) / 2
        travel = np.linalg.norm(moved, axis=1).max() / (_TRAVEL[1] * self._size)
        return float(1 / max(travel, np.quantile(strains, 1 - _STRAINED_SHARE) / _STRAIN))
