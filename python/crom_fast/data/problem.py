"""The little that data and training know of a problem."""

from typing import NamedTuple, Protocol

from ..base import Floats
from ..geometry import Domain


class Traits(NamedTuple):
    """What suits a kind of problem. These only set defaults."""

    gradients: tuple[str, ...] = ("numerical",)
    """The best first. `restrict` gets rows for "numerical", and any points for "analytic"."""
    projection: str = "gauss-newton"
    field_name: str = "u"
    latents: str | None = None
    """The chart for a neural field, if that is known without a pilot training."""
    slope_length: float = 0
    ringing_time: float = 0
    """For how long a disturbance goes on oscillating."""
    vector: bool = False
    """Whether the components are those of one vector, and count together in an error."""
    centred: bool = True
    """Whether a basis is built around the runs' mean. If not, it holds the zero field exactly."""


class RunProblem(Protocol):
    points: Floats
    initial: Floats
    dt: float
    traits: Traits

    @property
    def domain(self) -> Domain: ...
