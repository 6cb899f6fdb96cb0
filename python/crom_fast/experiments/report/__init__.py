"""A case's results as `report.json`, `report.html` and time series for ParaView."""

import json
from dataclasses import replace
from typing import Any

from ...data import Snapshots
from ...io.writing import together, write_bytes
from ..measures import Results
from ..pipeline import Pipeline
from .page import render
from .studies import STUDIES
from .summary import summarise
from .wording import verdict

_MOST_EXPORTED_FRAMES = 301


def write_report(pipeline: Pipeline, results: Results) -> dict[str, Any]:
    """Returns what `report.json` holds."""
    folder, summary = pipeline.workspace.folder, summarise(results)
    summary = {"verdict": verdict(summary), **summary}
    _export(pipeline, results)
    studies = STUDIES.get(pipeline.settings.setup["kind"], ())
    sections = [section for study in studies if (section := study(pipeline, results))]
    for section in sections:
        summary.update(section.figures)
    summary["findings"] = [section.finding for section in sections if section.finding]
    with together():
        write_bytes(folder / "report.json", json.dumps(summary, indent=2).encode())
        write_bytes(folder / "report.html", render(results, summary, sections).encode())
    return summary


def _export(pipeline: Pipeline, results: Results) -> None:
    """The worst test run from both solvers, at the same times."""
    test, folder = results.worst, pipeline.workspace.folder / "paraview"
    truth, reduced = test.truth, test.trajectory
    every = -(-len(reduced.times) // _MOST_EXPORTED_FRAMES)
    shown = slice(None, None, every * results.stride)
    full = Snapshots(truth.points, truth.values[shown], truth.times[shown], truth.problem)
    full.export(folder / "full.xdmf")
    thinned = replace(reduced, latents=reduced.latents[::every], times=reduced.times[::every])
    thinned.export(folder / "reduced.xdmf")
