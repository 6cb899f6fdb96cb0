"""What a model did on runs that it had not seen."""

import math
from dataclasses import dataclass

UNSEEN = "runs that it has not seen"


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


def headline(error: float, tolerance: float, runs: str = UNSEEN, detail: str = "") -> str:
    """The first sentence of a summary."""
    verb = (
        f"misses {runs} by {error:.2%}{detail}" if math.isfinite(error) else f"diverges on {runs}"
    )
    return f"The model {verb}, where {tolerance:.2%} was asked."


def validation_of(
    error: float,
    tolerance: float,
    baselines: dict[str, float],
    *sentences: str,
    runs: str = UNSEEN,
    detail: str = "",
) -> Validation:
    """A validation whose summary is the `headline`, and then the `sentences` that are not empty."""
    summary = " ".join([headline(error, tolerance, runs, detail), *filter(None, sentences)])
    return Validation(error, tolerance, error <= tolerance, baselines, None, summary)
