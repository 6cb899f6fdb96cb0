"""What a search may spend: seconds on the clock, or else a fixed amount of work."""

import time
from collections.abc import Callable
from typing import Any

# With no limit given, the work is that of about so many seconds on two recent cores.
_PLAIN_SECONDS = 60.0


class Budget:
    """A search's seconds: on the clock with `max_seconds`, or with None nominal ones.

    Nominal seconds follow from sizes, and are charged, so every decision is the same on any
    machine.
    """

    def __init__(self, max_seconds: float | None, show: Callable[[float, str], None]) -> None:
        self.is_timed, self.seconds = max_seconds is not None, max_seconds or _PLAIN_SECONDS
        self._began, self._charged, self._show = time.perf_counter(), 0.0, show

    @property
    def spent(self) -> float:
        return time.perf_counter() - self._began if self.is_timed else self._charged

    @property
    def left(self) -> float:
        return self.seconds - self.spent

    def share(self, share: float) -> "Budget":
        """A budget for some side work. Only on the clock does that come out of this one."""
        part = Budget(
            share * self.seconds if self.is_timed else None, lambda _, note: self.say(note)
        )
        part.seconds = share * self.seconds
        return part

    def charge(self, nominal_seconds: float) -> None:
        self._charged += nominal_seconds

    def say(self, note: str) -> None:
        self._show(min(self.spent / self.seconds, 1), note)

    def training_limit(self, seconds: float, iterations_per_second: float) -> dict[str, Any]:
        """The arguments that end `train` after so many of its seconds, which are charged."""
        self.charge(seconds)
        if self.is_timed:
            return {"max_seconds": seconds}
        return {"iterations": max(round(seconds * iterations_per_second), 1)}
