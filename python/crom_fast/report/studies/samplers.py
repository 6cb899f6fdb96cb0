"""How the error depends on the number of samples, and on who chooses them."""

from __future__ import annotations

import warnings

import numpy as np

from ...cases.measures import Results, final_frame, relative_error
from ...cases.pipeline import Pipeline
from ...errors import DivergenceError
from ...model import Model
from ...sampling import select_samples
from ..section import REDUCED, Section, data_url, panels
from ..summary import outcome

_METHODS = ("greedy", "cubature", "qdeim", "uniform", "random")
_SHARES_OF_THE_COUNT = (0.3, 0.5, 0.75, 1, 1.5)


def error_by_count(pipeline: Pipeline, results: Results) -> Section:
    model, count = results.model, pipeline.settings.sampling.count
    counts = sorted({max(round(share * count), model.latent_dim) for share in _SHARES_OF_THE_COUNT})
    errors = {method: [_test_error(results, method, n) for n in counts] for method in _METHODS}
    figure, (axes,) = panels(1)
    for method, own in errors.items():
        axes.loglog(counts, 100 * np.array(own, float), "o-", label=method)
    axes.loglog(
        len(model.samples or ()),
        100 * results.mean("final_error"),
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
    rows = [[method, *map(outcome, own)] for method, own in errors.items()]
    return Section(
        "Choosing the samples",
        "The test runs' mean final error with each sampler. All chose on the training runs alone.",
        data_url(figure),
        [["samples", *map(str, counts)], *rows],
        {"samplers": {"counts": counts, "final_error": errors}},
    )


def _test_error(results: Results, method: str, count: int) -> float | None:
    with warnings.catch_warnings(action="ignore"):  # some of these choices are meant to be bad
        samples = select_samples(results.model, results.training_runs, count, method)
        model = Model(results.model.field, results.model.latents, samples)
        try:
            runs = [test.truth for test in results.tests]
            return float(
                np.mean(
                    [
                        relative_error(final_frame(results.case, model, run), run.values[-1])
                        for run in runs
                    ]
                )
            )
        except DivergenceError:
            return None
