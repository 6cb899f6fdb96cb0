"""How the error depends on the number of samples, and on who chooses them."""

import warnings

import numpy as np

from ....base import DivergenceError
from ....data import Model, Samples, Snapshots
from ....hyperreduction import select_samples
from ...measures import Results, final_frame, relative_error
from ...pipeline import Pipeline
from ..formats import outcome
from ..section import REDUCED, Section, data_url, panels

_METHODS = ("greedy", "cubature", "qdeim", "uniform", "random")
_SHARES_OF_THE_COUNT = (0.3, 0.5, 0.75, 1, 1.5)


def error_by_count(pipeline: Pipeline, results: Results) -> Section:
    model, count = results.model, pipeline.settings.sampling.count
    counts = sorted({max(round(share * count), model.latent_dim) for share in _SHARES_OF_THE_COUNT})
    runs = pipeline.runs("validation")

    def chosen_by(method: str, size: int) -> float | None:
        with warnings.catch_warnings(action="ignore"):  # some of these choices are meant to be bad
            return _error(results, runs, select_samples(model, results.training_runs, size, method))

    errors = {method: [chosen_by(method, size) for size in counts] for method in _METHODS}
    figure, (axes,) = panels(1)
    for method, column in errors.items():
        axes.loglog(counts, 100 * np.array(column, float), "o-", label=method)
    axes.loglog(
        len(model.samples or ()),
        100 * np.array(_error(results, runs, model.samples), float),
        "*",
        color=REDUCED,
        markersize=15,
        label="this model",
    )
    axes.set(xlabel="samples", ylabel="mean final error (%)")
    axes.set_xticks(counts, map(str, counts))
    axes.set_xticks([], minor=True)
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_formatter("{x:g}")
    axes.legend(frameon=False, ncols=2)
    rows = [[method, *map(outcome, column)] for method, column in errors.items()]
    return Section(
        "Choosing the samples",
        "The validation runs' mean final error with each sampler. All chose on the training runs.",
        data_url(figure),
        [["samples", *map(str, counts)], *rows],
        {"samplers": {"counts": counts, "final_error": errors}},
    )


def _error(results: Results, runs: list[Snapshots], samples: Samples | None) -> float | None:
    model = Model(results.model.field, results.model.latents, samples)
    try:
        with warnings.catch_warnings(action="ignore"):
            finals = [final_frame(results.case, model, run) for run in runs]
    except DivergenceError:
        return None
    return float(np.mean(list(map(relative_error, finals, (run.values[-1] for run in runs)))))
