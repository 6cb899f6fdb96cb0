"""A run's indicator from step to step, and the words for when it strays or diverges."""

import warnings
from collections.abc import Iterable

from ..base import DivergenceError, DriftWarning, Floats
from ..data import Trajectory
from .trust import Limits

_CURE = "Train on runs closer to this problem, use more samples, or use a smaller dt."


class Drift:
    """A run's indicator: `initial` at the start, and the `highest` so far."""

    def __init__(self, limits: Limits, initial: float) -> None:
        self.limits, self._initial, self.highest = limits, initial, initial
        self.last: tuple[float, ...] = (0.0, 0.0, 0.0)
        """The last step's diagnostics."""
        self.warned = False

    def strays(self, diagnostics: tuple[float, float, float]) -> bool:
        """Takes one step's."""
        self.last = diagnostics
        if self._initial <= 1 and not self.limits.exceeded(*diagnostics):
            return False
        self.highest = max(self.highest, self.limits.indicator(*diagnostics))
        return True

    def signs(self, diagnostics: Floats) -> tuple[Floats, float]:
        """Takes some steps'. Returns (3, steps) as `Limits.indicators`, and their highest."""
        signs, worst = self.limits.indicators(diagnostics, self._initial)
        if len(diagnostics):
            self.last, self.highest = tuple(diagnostics[-1].tolist()), max(self.highest, worst)
        return signs, worst

    def divergence(self, step: int, diagnostics: Iterable[float]) -> str:
        return (
            f"the reduced run diverged at step {step} "
            f"({self.limits.describe(*diagnostics)}). {_CURE}"
        )

    def warn(self, step: int, diagnostics: Iterable[float], stacklevel: int) -> None:
        self.warned = True
        cause = f"at step {step} ({self.limits.describe(*diagnostics)})"
        if self._initial > 1:
            cause = (
                f"from the start: the model misses the initial state by {self._initial:.1f} "
                "times the limit"
            )
        message = f"the reduced run left the range of its training runs {cause}. {_CURE}"
        warnings.warn(message, DriftWarning, stacklevel=stacklevel)


def completed(outcomes: list[tuple[Trajectory, str]]) -> list[Trajectory]:
    """The trajectories. If one comes with a reason why it fell short, that is raised."""
    trajectories = [trajectory for trajectory, _ in outcomes]
    for number, (trajectory, failure) in enumerate(outcomes):
        if failure:
            which = f"in problem {number}, " if len(outcomes) > 1 else ""
            count = len(trajectory.times) - 1
            message = f"{which}{failure} The first {count} steps are in error.trajectory."
            raise DivergenceError(message, trajectory, trajectories)
    return trajectories
