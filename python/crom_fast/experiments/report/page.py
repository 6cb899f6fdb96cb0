"""The HTML page: one file, which fetches nothing."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..measures import Results
from . import overview, wording
from .animation import animation
from .formats import label, percent, times
from .section import Section
from .summary import BASELINES


def filled(template: str, **content: Any) -> str:
    loader = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template(template).render(**content)


def render(results: Results, summary: Mapping[str, Any], studies: list[Section]) -> str:
    mean = summary["mean"]
    best = min((key for key in BASELINES if mean[key] is not None), key=mean.get)
    headlines = [
        (percent(mean["final_error"]), "mean final error"),
        (percent(mean[best]), f"best baseline: {BASELINES[best][0]}"),
        (times(summary["speedup"]), "speed-up of the steps"),
        (times(summary["speedup_with_decoding"]), "with start and decoding"),
        (f"{summary['samples']} of {summary['points']:,}", "points updated"),
        (str(summary["latent_dim"]), "latent dimensions"),
    ]
    return filled(
        "report.html",
        name=results.case.name,
        description=type(results.case.setup).__doc__,
        opening=wording.opening(summary),
        advice=wording.advice(summary),
        verdict=summary["verdict"],
        headlines=headlines,
        worst=label(results.worst.parameters),
        animation=animation(results),
        errors=wording.error_table(summary),
        remarks=wording.remarks(summary),
        sections=[
            overview.errors_over_time(results),
            overview.latents_and_samples(results),
            *studies,
        ],
    )
