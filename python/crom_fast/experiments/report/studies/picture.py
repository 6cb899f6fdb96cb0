"""The image case in a picture's own terms."""

import warnings
from typing import Any

import numpy as np

from ....base import Floats
from ....problems import GridProblem
from ...baselines.pod import projected
from ...measures import Results, final_frame
from ...pipeline import Pipeline
from ..section import Section, data_url, panels

_SMALL_RANK = 3
_SMALL_SHARE_OF_TRAINING = 0.3
_ALONG = (-0.25, 0, 0.33, 0.67, 1, 1.25)


def psnr(values: Floats, truth: Floats) -> float:
    """The peak signal-to-noise ratio in dB, for a peak of 1."""
    return float(-10 * np.log10(max(np.square(values - truth, dtype=np.float64).mean(), 1e-30)))


def _show(axes: Any, results: Results, values: Floats, title: str) -> None:
    problem = results.worst.trajectory.problem
    assert isinstance(problem, GridProblem)
    axes.imshow(values.reshape(problem.grid.shape), cmap="gray", vmin=0, vmax=1)
    axes.set_title(title, fontsize=10)
    axes.set_axis_off()


def quality(pipeline: Pipeline, results: Results) -> Section:
    figure, all_axes = panels(len(results.tests), height=3)
    scores = [psnr(test.trajectory.decode(), test.truth.values[-1]) for test in results.tests]
    for axes, test, score in zip(all_axes, results.tests, scores, strict=True):
        _show(axes, results, test.trajectory.decode(), f"{score:.1f} dB")
    return Section(
        "The test pictures",
        "The last frame of each reduced run, with its PSNR against the full-order one.",
        data_url(figure),
        figures={"psnr": float(np.mean(scores)), "psnr_by_run": scores},
        finding=f"Mean PSNR at the last step: {np.mean(scores):.1f} dB.",
    )


def against_pod(pipeline: Pipeline, results: Results) -> Section:
    training, share = pipeline.settings.training, _SMALL_SHARE_OF_TRAINING
    shorter = {
        "decoder": None,
        "latent_dim": _SMALL_RANK,
        "max_seconds": training.max_seconds and share * training.max_seconds,
        "iterations": training.iterations and max(int(share * training.iterations), 1),
    }
    pipeline.train("model-r3", training.model_copy(update=shorter))
    small, runs = pipeline.sample("model-r3"), [test.truth for test in results.tests]
    with warnings.catch_warnings(action="ignore"):  # a warning here would seem the main model's
        neural = [final_frame(results.case, small, run) for run in runs]
    pod = results.baselines.pod
    baselines = {
        "neural field": (neural, small.field.size),
        "POD": (
            [projected(pod, run.values[-1], _SMALL_RANK) for run in runs],
            (_SMALL_RANK + 1) * pod.mean.size,
        ),
    }
    figure, all_axes = panels(3, height=4.1)
    _show(all_axes[0], results, runs[0].values[-1], "full order")
    figures = {}
    for axes, (name, (frames, numbers)) in zip(all_axes[1:], baselines.items(), strict=True):
        _show(axes, results, frames[0], name)
        scores = [psnr(frame, run.values[-1]) for frame, run in zip(frames, runs, strict=True)]
        figures[name] = {"psnr": float(np.mean(scores)), "bytes": 4 * numbers}
    rows = [
        [name, f"{found['psnr']:.1f} dB", f"{found['bytes']:,}"] for name, found in figures.items()
    ]
    return Section(
        f"Against POD at r = {_SMALL_RANK}",
        f"A neural field, trained for {share:.0%} of the case's time limit, simulates the test "
        "runs. POD is given its best projection of the true frames. Each number takes 4 bytes.",
        data_url(figure),
        [["", "mean PSNR", "bytes"], *rows],
        {"at_rank_3": figures},
    )


def along_the_latent_line(pipeline: Pipeline, results: Results) -> Section:
    trajectory = results.worst.trajectory
    first, last = trajectory.latents[[0, -1]]
    figure, all_axes = panels(len(_ALONG), height=2.2)
    for axes, share in zip(all_axes, _ALONG, strict=True):
        values = trajectory.field(trajectory.problem.points, first + share * (last - first))
        _show(axes, results, values, f"{share:g}" + ("" if 0 <= share <= 1 else " (extrapolated)"))
    return Section(
        "Interpolation and extrapolation",
        "Along the straight line from a test run's first latent vector (0) to its last (1).",
        data_url(figure),
    )
