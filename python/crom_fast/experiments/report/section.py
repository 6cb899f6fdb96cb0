"""One part of the page, and the plotting that all parts share."""

import base64
import io
from dataclasses import dataclass, field
from typing import Any

from matplotlib.figure import Figure

REDUCED, FULL, BASELINE, FAINT = "#d9480f", "#1c5fa8", "#2f8f5b", "#c3c8cf"


@dataclass(frozen=True)
class Section:
    title: str
    text: str
    picture: str
    """A data URL."""
    table: list[list[str]] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    """What it adds to `report.json`."""
    finding: str = ""
    """What the command line prints of it."""


def panels(columns: int, rows: int = 1, height: float = 3.2) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(11, height), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False).ravel())
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
    return figure, axes


def data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
