"""The report on a model of a solver's files: `report.json` and `report.html`."""

import itertools
import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...base import Floats, evenly_drawn
from ...data import Model, Snapshots, Truth, interface_of, on_its_shape, traits_of, wholes
from ...decoders import Decoder
from ...io.writing import write_bytes
from .formats import percent
from .page import filled
from .section import FAINT, FULL, REDUCED, Section, data_url, panels
from .side_by_side import side_by_side

_MOST_LEFT_OUT = 24
_BASELINES = {
    "nearest_run": "replaying the nearest run",
    "interpolation": "interpolating the runs over their parameters",
    "pod": "the best fit by as many POD modes",
    "linear": "the linear decoder",
}


class _LeftOut(NamedTuple):
    name: str
    truth: Truth
    latents: Floats
    field: Decoder
    error: float


def write_report(model: Model, runs: list[Snapshots], names: list[str], folder: Path) -> None:
    assert model.validation is not None
    if not any(run.inputs for run in runs):
        joined = wholes(runs)
        owners = [whole for whole, _ in joined.places]
        runs, names = joined.runs, [names[owners.index(n)] for n in range(len(joined.runs))]
    left_out = _left_out(model, runs, names)
    worst = max(left_out, key=lambda each: each.error)
    errors = {each.name: each.error for each in left_out}
    summary = {
        "field": traits_of(runs[0]).field_name,
        "latent_dim": model.latent_dim,
        **asdict(model.validation),
        "worst_run": worst.name,
        "runs": [
            {"name": name, "parameters": run.parameters, "error": errors.get(name)}
            for name, run in zip(names, runs, strict=True)
        ],
    }
    write_bytes(folder / "report.json", json.dumps(_finite(summary), indent=2).encode())
    write_bytes(folder / "report.html", _page(model, runs, worst, summary).encode(errors="replace"))


def _finite(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_finite, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _left_out(model: Model, runs: list[Snapshots], names: list[str]) -> list[_LeftOut]:
    predictor, found = model.predictor, []
    numbers = predictor.interpolant.inner_runs() if predictor else np.arange(len(runs))
    for number in numbers[evenly_drawn(len(numbers), _MOST_LEFT_OUT)]:
        truth = Truth(runs[number])
        field, latents = _reproduced(model, truth, number)
        found.append(_LeftOut(names[number], truth, latents, field, truth.error(field, latents)))
    return found


def _reproduced(model: Model, truth: Truth, number: int) -> tuple[Decoder, Floats]:
    """The field and latents of one run: stepped, predicted from the others, or else as fitted."""
    run, predictor = truth.run, model.predictor
    if interface_of(model):
        stepped = model.predict(run.parameters, run.times - run.times[0], run.inputs)
        return model.field, stepped.latents[truth.frames]
    if not predictor or not len(others := predictor.interpolant.without(number)):
        return model.field, model.latents[number][truth.frames]
    found = predictor.among(others).trajectory(model.field, run.parameters or {}, truth.times, 0)
    if model.shapes:
        found = on_its_shape(found, model.shapes.among(others), predictor.interpolant.known[number])
    return found.field, found.latents


def _page(model: Model, runs: list[Snapshots], worst: _LeftOut, summary: dict[str, Any]) -> str:
    baselines, proposal = summary["baselines"], summary["next_run"]
    steps = interface_of(model) is not None
    predicted = not steps and model.predictor is not None and len(runs) > 1
    headlines = [
        (
            percent(summary["error"]),
            "validation error" if predicted or steps else "error of the fit",
        ),
        (percent(summary["tolerance"]), "tolerance: " + ("met" if summary["met"] else "not met")),
        (percent(baselines["nearest_run"]), "replaying the nearest run"),
        (str(model.latent_dim), "latent dimensions"),
    ]
    return filled(
        "of_files.html",
        name=summary["field"],
        description=f"{len(runs)} runs on up to {max(len(run.points) for run in runs):,} points.",
        verdict=summary["summary"],
        predicted=predicted,
        steps=steps,
        headlines=headlines,
        baselines=[
            ["method", "error"],
            ["this model", percent(summary["error"])],
            *(
                [text, percent(baselines[key])]
                for key, text in _BASELINES.items()
                if key in baselines
            ),
        ],
        next_run=proposal
        and ", ".join(f"{name} = {value:.4g}" for name, value in proposal.items()),
        runs=_run_table(summary["runs"], predicted),
        sections=[_worst(worst, predicted), *_parameter_map(summary)],
    )


def _run_table(runs: list[dict[str, Any]], predicted: bool) -> list[list[str]]:
    names = list(runs[0]["parameters"] or ())
    rows = [["run", *names, "error when left out" if predicted else "error of the fit"]]
    for run in runs:
        error = "" if run["error"] is None else percent(run["error"])
        rows.append([run["name"], *(f"{run['parameters'][name]:.6g}" for name in names), error])
    return rows


def _worst(worst: _LeftOut, predicted: bool) -> Section:
    truth, run = worst.truth, worst.truth.run
    misses = worst.field.decode(truth.points, worst.latents) - truth.values
    frame = int(np.square(misses).sum(axis=(1, 2)).argmax())
    found = worst.field(run.points, worst.latents[frame])
    titles = "the solver", "the prediction" if predicted else "the fit", "difference"
    figure = side_by_side(run.points, run.frames.frame(truth.frames[frame]), found, titles)
    how = "predicted from the other runs" if predicted else "as the model fits it"
    text = (
        f"{worst.name}, {how}, is off by {percent(worst.error)}. This is its worst frame, at time "
        f"{truth.times[frame]:.6g}."
    )
    return Section("The worst run", text, data_url(figure))


def _parameter_map(summary: dict[str, Any]) -> list[Section]:
    runs, proposal = summary["runs"], summary["next_run"]
    known = {name: [run["parameters"][name] for run in runs] for name in proposal or ()}
    if not (names := [name for name, values in known.items() if np.ptp(values)]):
        return []
    pairs = list(itertools.pairwise(names))[:3] or [(names[0], "")]
    figure, axes = panels(len(pairs), height=3 if len(names) > 1 else 1.6)
    for one, (x, y) in zip(axes, pairs, strict=True):
        one.scatter(known[x], known.get(y, np.zeros(len(runs))), color=FULL, label="your runs")
        one.scatter(proposal[x], proposal.get(y, 0), 160, REDUCED, marker="*", label="the next run")
        one.set_xlabel(x, parse_math=False)
        one.set_ylabel(y, parse_math=False)
        one.yaxis.set_visible(bool(y))
        one.grid(color=FAINT, linewidth=0.4)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    text = "It lies midway between the two neighbouring runs that differ most."
    return [Section("Where the next run lies", text, data_url(figure))]
