"""A case's results as `report.json`, `report.html` and time series for ParaView."""

from __future__ import annotations

import json
from typing import Any

from ..cases.measures import Results
from ..cases.pipeline import Pipeline
from ..io.files import write_bytes
from ..snapshots import Snapshots
from .page import render
from .studies import STUDIES
from .summary import summarise


def write_report(pipeline: Pipeline, results: Results) -> dict[str, Any]:
    """Returns what `report.json` holds."""
    folder, summary = pipeline.workspace.folder, summarise(results)
    _export(pipeline, results)
    studies = STUDIES.get(pipeline.settings.setup["kind"], ())
    sections = [study(pipeline, results) for study in studies]
    for section in sections:
        summary.update(section.figures)
    write_bytes(folder / "report.json", json.dumps(summary, indent=2).encode())
    write_bytes(folder / "report.html", render(results, summary, sections).encode())
    return summary


def _export(pipeline: Pipeline, results: Results) -> None:
    """The worst test run from both solvers, at the same times."""
    truth, every, folder = (
        results.worst.truth,
        results.stride,
        pipeline.workspace.folder / "paraview",
    )
    Snapshots(truth.points, truth.values[::every], truth.times[::every], truth.problem).export(
        folder / "full.xdmf"
    )
    results.worst.trajectory.export(folder / "reduced.xdmf")
