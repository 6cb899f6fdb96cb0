"""The page of `crom-fast sweep`."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..measures import Row
from ..pipeline import Pipeline
from .formats import duration, outcome, percent, times
from .section import FULL, REDUCED, Section, data_url, panels
from .study import write_study


def write_sweep(pipeline: Pipeline, settings: Mapping[str, list[Any]], rows: Iterator[Row]) -> None:
    def describe(row: Row) -> str:
        which = ", ".join(f"{key} = {_shown(value)}" for key, value in row["settings"].items())
        return f"{which}: {outcome(row['final_error'])}"

    def present(all_rows: list[Row]) -> Section:
        return (_online if "full_order" in all_rows[0] else _retrained)(list(settings), all_rows)

    name = "-".join(["sweep", *(key.rpartition(".")[2] for key in settings)])
    write_study(pipeline, name, rows, describe, present)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return "×".join(map(_shown, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _values(row: Row) -> list[str]:
    return [_shown(value) for value in row["settings"].values()]


def _column(rows: list[Row], key: str) -> Any:
    """The rows' values under `key`, with NaN for a run that diverged."""
    return np.array([row[key] for row in rows], float)


def _retrained(keys: list[str], rows: list[Row]) -> Section:
    groups = [list(group) for _, group in itertools.groupby(rows, lambda row: row["settings"])]
    figure, (errors, speeds) = panels(2, height=3.6)
    for others in dict.fromkeys(tuple(_values(row)[1:]) for row in rows):
        line = [group for group in groups if tuple(_values(group[0])[1:]) == others]
        x = [_values(group[0])[0] for group in line]
        for axes, key, factor in ((errors, "final_error", 100), (speeds, "speedup", 1)):
            seeds = factor * np.array([_column(group, key) for group in line])
            (drawn,) = axes.plot(x, seeds.mean(axis=1), "o-", label=", ".join(others))
            axes.plot(x, seeds, "_", color=drawn.get_color(), markersize=10)
    errors.set(xlabel=keys[0], ylabel="mean final error (%)", ylim=(0, None))
    speeds.set(xlabel=keys[0], ylabel="speed-up", ylim=(0, None))
    if len(keys) > 1:
        errors.legend(frameon=False, title=", ".join(keys[1:]))
    header = [*keys, "fit", "final error", "best to worst seed", "speed-up"]
    header += ["analytic grad u", "elements' grad u"] * ("gradient_error" in rows[0])
    return Section(
        "Error and speed",
        f"Means over {len(groups[0])} seed(s); each dash is one of them. Final errors are those of "
        "the validation runs, the fit is the error on training frames, and the speed-up is on one "
        "thread. For a solid, the last two columns are the errors of the two kinds of gradient at "
        "the centres of tetrahedra.",
        data_url(figure),
        [header, *map(_seed_cells, groups)],
    )


def _seed_cells(seeds: list[Row]) -> list[str]:
    errors = _column(seeds, "final_error")
    cells = [*_values(seeds[0]), percent(np.mean([row["fit"]["training"] for row in seeds]))]
    if np.isnan(errors).any():
        cells += [f"{np.isnan(errors).sum()} of {len(seeds)} diverged", "-", "-"]
    else:
        spread = f"{percent(errors.min())} to {percent(errors.max())}" if len(seeds) > 1 else "-"
        cells += [percent(errors.mean()), spread, times(_column(seeds, "speedup").mean())]
    for kind in seeds[0].get("gradient_error", ()):
        cells.append(percent(np.mean([row["gradient_error"][kind] for row in seeds])))
    return cells


def _online(keys: list[str], rows: list[Row]) -> Section:
    figure, (errors, trade) = panels(2, height=3.6)
    x, full = [", ".join(_values(row)) for row in rows], [row["full_order"] for row in rows]
    for name, series, colour in (("reduced", rows, REDUCED), ("full order", full, FULL)):
        errors.plot(x, 100 * _column(series, "final_error"), "o-", color=colour, label=name)
        trade.semilogx(
            _column(series, "seconds"), 100 * _column(series, "final_error"), "o", color=colour
        )
    broken = [place for place, row in zip(x, full, strict=True) if row["without_substeps"] is None]
    if broken:
        errors.plot(
            broken,
            [0] * len(broken),
            "x",
            color="black",
            clip_on=False,
            label="full order diverges without substeps",
        )
    errors.set(xlabel=", ".join(keys), ylabel="mean final error (%)", ylim=(0, None))
    trade.set(xlabel="seconds a run", ylabel="mean final error (%)", ylim=(0, None))
    errors.legend(frameon=False)
    header = [*keys, "points", "reduced", "time", "full order", "time", "substeps", "without them"]
    table = [
        [
            *_values(row),
            f"{row['points']:,}",
            *(outcome(row["final_error"]), duration(row["seconds"])),
            *(outcome(series["final_error"]), duration(series["seconds"])),
            *(str(series["substeps"] or "-"), outcome(series["without_substeps"])),
        ]
        for row, series in zip(rows, full, strict=True)
    ]
    return Section(
        "The same model beside the full-order solver",
        "Both solvers run each changed problem for the case's simulated time, on one thread. Their "
        "mean final errors are against the unchanged case's validation runs, at their points.",
        data_url(figure),
        [header, *table],
    )
