"""How long a baseline may train."""

import time
from typing import NamedTuple


class Limits(NamedTuple):
    began: float
    seconds: float
    iterations: float
    seed: int

    @property
    def seconds_left(self) -> float:
        """Setting up comes out of the time, but never more than half, as for the neural field."""
        return max(self.seconds - (time.perf_counter() - self.began), self.seconds / 2)
