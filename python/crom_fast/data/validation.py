"""What a model did on runs that it had not seen."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Validation:
    """Errors are over all steps, for the worst component, relative to that one's variation."""

    error: float
    """The worst of the runs that were left out."""
    tolerance: float
    met: bool
    baselines: dict[str, float]
    """The same error for "nearest_run", "pod", and where they apply "interpolation", "linear"."""
    next_run: dict[str, float] | None
    """The parameters whose run would help most, if the runs carry any."""
    summary: str
    """In words, with the cause of a miss."""

    def __str__(self) -> str:
        return self.summary
