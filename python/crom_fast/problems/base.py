"""What the solvers ask of a PDE."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import _checks, _core, _cuda
from .._checks import Floats, Indices
from ..errors import DeviceError, DivergenceError, InputError
from ..snapshots import Snapshots

if TYPE_CHECKING:
    from scipy.spatial import KDTree

INTEGRATORS = ("euler", "rk4")


class Discretised(NamedTuple):
    """A PDE's update at some samples."""

    equation: _core.Equation
    points: Floats
    """Where it reads the field: the samples, then their neighbours."""


class Problem(ABC):
    """A PDE with its domain, parameters, `initial` state (N, d) at `points` (N, m), and `dt`."""

    points: Floats
    initial: Floats
    dt: float
    integrator = "euler"

    _projection = "linear"
    _gradients: tuple[str, ...] = ("numerical",)
    """The kinds that it supports, the best first."""
    _gpu_gradients: tuple[str, ...] = ()
    _chart: str | None = None
    """The latent chart that suits it, if that is known without a trial."""
    _slope_length = 0.0
    _field_name = "u"
    _calls_python = False

    @property
    def substeps(self) -> int:
        """The steps that the full-order solver takes within each dt."""
        return 1

    def solve(self, steps: int, device: str = "cpu") -> Snapshots:
        """Run the full-order solver, and keep every frame. The frames come back to the host."""
        device = self._checked_device(device, "numerical")
        steps = _checks.integer("steps", steps, 0)
        frames = _checks.allocate("the snapshots", (steps + 1, *self.initial.shape), np.float32)
        substeps = self._solve_into(frames, device)
        return Snapshots(self.points, frames, self.dt * np.arange(steps + 1), self, substeps)

    def _checked_device(self, device: str, gradients: str) -> str:
        if (device := _cuda.checked_device(device)) == "cpu":
            return device
        kind = f"a {type(self).__name__} problem"
        if self._gpu_gradients and gradients not in self._gpu_gradients:
            kind += f" with {gradients} gradients"
        elif self._gpu_gradients and self.integrator != "euler":
            kind += f" with the integrator {self.integrator!r}"
        elif self._gpu_gradients:
            return device
        raise DeviceError(f"the GPU has no kernel for {kind}. Use device='cpu'.")

    def _solve_into(self, frames: Floats, device: str) -> int:
        """Fills the frames, and returns the substeps taken."""
        self._advance(self._full_order(), frames, self.substeps, device)
        return self.substeps

    def _advance(
        self, equation: _core.Equation, frames: Floats, substeps: int, device: str = "cpu"
    ) -> None:
        frames[0] = self.initial
        limit = self._blow_up_limit(self.dt * len(frames))
        if device == "cpu":
            done = _core.solve(equation, frames, self.dt, substeps, self.integrator, limit)
        else:
            number = _cuda.gpu_number(device)
            done = _core.cuda_solve(number, equation, frames, self.dt, substeps, limit)
        if done < len(frames) - 1:
            raise DivergenceError(
                f"the full-order run diverged at step {done + 1}. "
                f"Use a smaller dt than {self.dt:g}, or check the parameters and their units."
            )

    def _blow_up_limit(self, duration: float) -> float:
        return 1e30

    def _full_order(self) -> _core.Equation:
        return self._discretise(self.points, np.arange(len(self.points)), "numerical").equation

    @property
    def _measure(self) -> Floats:
        """Each point's share of the domain, up to a factor."""
        return np.ones(len(self.points))

    @property
    def _cells(self) -> tuple[str, Indices] | None:
        """The XDMF name and the corners of the elements that join the points, for export."""
        return None

    def _rings_for(self, duration: float) -> bool:
        """Whether a disturbance goes on oscillating for this long."""
        return False

    def _is_weak(self, gradients: str) -> bool:
        """Whether its update has a flux, which the projection integrates by parts."""
        return False

    def _stencil_sizes(self, indices: Indices) -> Floats:
        """How many points the numerical update reads at each of these."""
        return np.full(len(indices), 1.0 + 2 * self.points.shape[1])

    def _nearest(self, places: Floats) -> Indices:
        """The index of the point that is closest to each place."""
        distances, nearest = self._closest_points(places)
        size = np.linalg.norm(self._extent)
        if distances.max() > size / 2:
            raise InputError(
                f"the sample at {places[distances.argmax()].tolist()} lies far outside the "
                "problem's domain. Give it the position and units of the training runs."
            )
        return nearest

    @cached_property
    def _extent(self) -> Floats:
        return np.asarray(np.ptp(self.points, axis=0))

    @cached_property
    def _tree(self) -> KDTree:
        from scipy.spatial import KDTree

        return KDTree(self.points)

    def _closest_points(self, places: Floats) -> tuple[Floats, Indices]:
        """Distances and indices."""
        distances, nearest = self._tree.query(places)
        return distances, nearest

    def __getstate__(self) -> dict[str, Any]:
        """Without what is cached, which may be large or native."""
        return {
            name: value
            for name, value in vars(self).items()
            if not isinstance(getattr(type(self), name, None), cached_property)
        }

    @abstractmethod
    def _discretise(self, places: Floats, nearest: Indices, gradients: str) -> Discretised:
        """The update at the places. With numerical gradients these are distinct points."""


def number_after(samples: Indices, neighbours: Indices, count: int) -> tuple[Indices, Indices]:
    """Renumbers `count` points, samples first. Returns the old indices, and the new neighbours."""
    numbers = np.empty(count, np.int64)  # only the entries in use are touched
    numbers[neighbours] = -1
    numbers[samples] = 0
    used = np.concatenate([samples, np.unique(neighbours[numbers[neighbours] < 0])])
    numbers[used] = np.arange(len(used))
    return used, numbers[neighbours]
