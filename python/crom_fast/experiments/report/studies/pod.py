"""The reduced run beside the best that a linear basis could do."""

import numpy as np

from ...baselines.pod import projected
from ...measures import Results, relative_error
from ...pipeline import Pipeline
from ..formats import percent
from ..section import BASELINE, FAINT, REDUCED, Section, data_url, panels


def against_pod(pipeline: Pipeline, results: Results) -> Section:
    r, pod, shown = results.model.latent_dim, results.baselines.pod, results.worst
    finals = [test.truth.values[-1] for test in results.tests]
    errors = {
        rank: float(np.mean([relative_error(projected(pod, last, rank), last) for last in finals]))
        for rank in sorted({r, 4, 16})
    }
    x, last = shown.truth.points[:, 0], shown.truth.values[-1]
    curves = [(f"the model, r = {r}", shown.trajectory.decode(), results.final_error, REDUCED)]
    curves += [
        (f"POD, r = {k}", projected(pod, last, k), error, BASELINE) for k, error in errors.items()
    ]
    figure, all_axes = panels(len(curves), height=2.8)
    for axes, (name, values, error, colour) in zip(all_axes, curves, strict=True):
        axes.plot(x, last, color=FAINT, linewidth=4)
        axes.plot(x, values, color=colour)
        axes.set(title=f"{name}: {percent(error)}", xlabel="x")
    return Section(
        "Against POD",
        "The last frame over the full-order one in grey, with the mean final error. POD is given "
        "its best projection of the true frame; the model had to simulate its way there.",
        data_url(figure),
        figures={"pod_by_rank": {str(rank): error for rank, error in errors.items()}},
    )
