"""The sections that every report has."""

from typing import Any

import numpy as np

from ...base import Floats, evenly_drawn
from ...data import Model
from ...problems import GridProblem
from ..measures import Results
from .section import FAINT, REDUCED, Section, data_url, panels


def errors_over_time(results: Results) -> Section:
    figure, (errors, indicator) = panels(2)
    for number, test in enumerate(results.tests, 1):
        errors.plot(test.trajectory.times, 100 * test.errors, label=f"test run {number}")
        indicator.plot(test.trajectory.times, test.trajectory.indicator)
    errors.set(xlabel="time", ylabel="error (%)", ylim=(0, None))
    errors.legend(frameon=False)
    indicator.axhline(1, color="black", linestyle=":", label="warning level")
    indicator.set(xlabel="time", ylabel="indicator", ylim=(0, 1.2 * indicator.get_ylim()[1]))
    indicator.legend(frameon=False, loc="upper right")
    for axes in (errors, indicator):
        axes.locator_params(axis="x", nbins=5)
    return Section(
        "Error and indicator",
        "Left: each step's error, relative to that frame or to the last, whichever is larger. "
        "Right: the indicator, which needs no full-order run. It compares the projection residual "
        "and the distance from the trained latent region with what the training runs showed.",
        data_url(figure),
    )


def latents_and_samples(results: Results) -> Section:
    every_point = len(results.model.samples or ()) == len(results.worst.truth.points)
    figure, axes = panels(1 if every_point else 2, height=3.8)
    _draw_latents(axes[0], results)
    if every_point:
        text = "The test runs' paths through the latent space, over the training runs' in grey."
        return Section("Latent paths", text, data_url(figure))
    _draw_samples(axes[1], results)
    return Section(
        "Latent paths and samples",
        "Left: the test runs' paths through the latent space, over the training runs' in grey. "
        "Right: the only points at which the PDE is applied, with their weights in the projection.",
        data_url(figure),
    )


def latent_plane(model: Model) -> tuple[Floats, Floats]:
    """The training latents' mean, and their two leading directions (r, 2)."""
    everything = np.concatenate(model.latents)
    mean = everything.mean(axis=0)
    if model.latent_dim <= 2:
        return mean, np.eye(model.latent_dim, 2)
    # Latents are standardised, so the directions come from how the field answers to them.
    assert model.samples is not None
    jacobian = np.asarray(model.field.evaluate(model.samples.points, mean, dq=True).dq)
    rows = jacobian.reshape(-1, model.latent_dim)
    return mean, np.linalg.eigh(rows.T @ rows)[1][:, :-3:-1]


def _draw_latents(axes: Any, results: Results) -> None:
    model = results.model
    mean, plane = latent_plane(model)

    def flat(times: Floats, path: Floats) -> Floats:
        return np.array([times, path[:, 0]]) if model.latent_dim == 1 else ((path - mean) @ plane).T

    # Any further paths are of runs that `reduce` solved for itself.
    for run, path in zip(results.training_runs, model.latents, strict=False):
        axes.plot(*flat(run.times, path), color=FAINT, linewidth=2.5)
    for test in results.tests:
        axes.plot(
            *flat(test.trajectory.times, test.trajectory.latents),
            marker="o",
            markevery=[-1],
            markersize=4,
        )
    names = (
        ("time", "q")
        if model.latent_dim == 1
        else ("first latent direction", "second latent direction")
    )
    axes.set(xlabel=names[0], ylabel=names[1])


def _draw_samples(axes: Any, results: Results) -> None:
    samples, run = results.model.samples, results.worst.truth
    assert samples is not None
    shares = samples.weights / samples.weights.sum()
    if run.points.shape[1] == 1:
        axes.vlines(samples.points[:, 0], 0, shares, color=REDUCED)
        axes.plot(samples.points[:, 0], shares, "o", color=REDUCED, markersize=4)
        axes.set(
            xlabel="x", ylabel="weight", xlim=(run.points.min(), run.points.max()), ylim=(0, None)
        )
        return
    order, places = [0, 1], samples.points
    if isinstance(run.problem, GridProblem):
        order, places = [1, 0], run.problem.grid.in_cells(places)  # its first axis runs down
        axes.imshow(run.values[0, :, 0].reshape(run.problem.grid.shape), cmap="gray", alpha=0.6)
    else:
        axes.plot(
            *run.points[evenly_drawn(len(run.points), 20000)].T[order],
            ".",
            color=FAINT,
            markersize=2,
            zorder=0,
        )
        axes.set(xlabel="x", ylabel="y", aspect="equal")
    room = min(150 / len(samples), 1)  # so that thousands do not hide each other
    sizes = room * (8 + 110 * shares / shares.max())
    axes.scatter(*places.T[order], sizes, REDUCED, edgecolors="white", linewidths=room)
