"""The page of `crom-fast compare`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...base import TINY
from ..compare import METHODS, OURS
from ..measures import Row
from ..pipeline import Pipeline
from .formats import duration, outcome, times
from .section import BASELINE, FULL, REDUCED, Section, data_url, panels
from .study import write_study

_COLOURS = dict(
    zip(METHODS, (REDUCED, "#2aa198", BASELINE, FULL, "#8a4fbf", "#b58900"), strict=True)
)
_UNCONVERGED = (
    " Lee and Carlberg's autoencoder is stopped at the same time as the others, not when it has "
    "converged, so its rows say nothing about that method."
)
_PLOTS = {
    "training_mse": "squared error, training frames",
    "test_mse": "squared error, test frames",
    "final_error": "final error of the simulation",
    "bytes": "bytes",
    "step_seconds": "seconds a step",
    "training_seconds": "seconds of training",
}


def write_comparison(pipeline: Pipeline, rows: Iterator[Row]) -> None:
    def describe(row: Row) -> str:
        return f"{METHODS[row['method']]}, r = {row['latent_dim']}: {_result(row)}"

    write_study(pipeline, "compare", rows, describe, lambda all_rows: _section(pipeline, all_rows))


def _result(row: Row) -> str:
    return "cannot run" if row.get("unable") else outcome(row["final_error"])


def _section(pipeline: Pipeline, rows: list[Row]) -> Section:
    figure, all_axes = panels(3, rows=2, height=6.4)
    for axes, (key, name) in zip(all_axes, _PLOTS.items(), strict=True):
        for method in dict.fromkeys(row["method"] for row in rows):
            line = np.array(
                [(r["latent_dim"], r[key]) for r in rows if r["method"] == method], float
            )
            axes.plot(*line.T, "o-", color=_COLOURS[method], label=METHODS[method])
        axes.set(xlabel="r", title=name, xticks=sorted({row["latent_dim"] for row in rows}))
        if any(row[key] for row in rows):
            axes.set_yscale("log")
    legend = all_axes[0].get_legend_handles_labels()
    figure.legend(*legend, frameon=False, ncols=len(METHODS), loc="outside upper center")
    header = ["method", "r", "training MSE", "test MSE", "final error", "bytes", "step", "training"]
    ratios = _ratios(rows, pipeline.settings.training.latent_dim)
    return Section(
        "Against POD and autoencoders",
        "Squared errors are those of the closest latent vector, over the frames' mean square. Each "
        "method then chooses its own samples, and simulates the test runs with the same PDE update "
        "and projection, on one thread and at the case's dt. Bytes are the decoder's."
        + _UNCONVERGED
        * any(row["method"] == "convolutional" for row in rows),
        data_url(figure),
        [header, *map(_cells, rows)],
        {"ratios": ratios},
        " ".join(
            f"At r = {ratio['latent_dim']}, {METHODS[name]}: {times(ratio['training_mse'])} the "
            f"neural field's squared error on training frames, {times(ratio['test_mse'])} on test "
            f"frames, and {times(ratio['bytes'])} its bytes."
            for name, ratio in ratios.items()
            if name != "convolutional"
        ),
    )


def _cells(row: Row) -> list[str]:
    return [
        METHODS[row["method"]],
        str(row["latent_dim"]),
        f"{row['training_mse']:.1e}",
        f"{row['test_mse']:.1e}",
        _result(row),
        f"{row['bytes']:,}",
        duration(row["step_seconds"]),
        duration(row["training_seconds"]),
    ]


def _ratios(rows: list[Row], r: int) -> dict[str, Any]:
    """Each baseline's figures over the neural field's, at the r that is closest to the case's."""
    neural = [row for row in rows if row["method"] == OURS]
    if not neural:
        return {}
    ours = min(neural, key=lambda row: abs(row["latent_dim"] - r))
    return {
        row["method"]: {"latent_dim": row["latent_dim"]}
        | {key: row[key] / (ours[key] or TINY) for key in ("training_mse", "test_mse", "bytes")}
        for row in rows
        if row["latent_dim"] == ours["latent_dim"] and row is not ours
    }
