"""The fluids in their own terms."""

from typing import Any

import numpy as np

from ....base import Floats
from ....problems import Fluid
from ...cases.setups.flow import Street, VortexStreet
from ...measures import Results
from ...pipeline import Pipeline
from ..formats import label, percent
from ..section import FAINT, FULL, REDUCED, Section, data_url, panels

_SHIFTED = (
    " This street drifts in phase, so the final error and the nearest run are against the closest "
    "true frame within half a period. The animation and the error over time have no such shift."
)


def _draw_curl(axes: Any, problem: Fluid, velocities: Floats, strongest: float) -> None:
    curl = problem.vorticity(velocities).T
    style = {"cmap": "RdBu_r", "vmin": -strongest, "vmax": strongest, "interpolation": "bilinear"}
    axes.imshow(curl, origin="lower", **style)
    axes.set(xticks=[], yticks=[])
    axes.spines[:].set_visible(False)


def last_frames(pipeline: Pipeline, results: Results) -> Section:
    figure, axes = panels(len(results.tests), rows=2, height=4.2)
    for column, test in enumerate(results.tests):
        problem, top, bottom = test.trajectory.problem, *axes[column :: len(results.tests)]
        assert isinstance(problem, Fluid)
        strongest = float(np.abs(problem.vorticity(problem.initial)).max())
        _draw_curl(top, problem, test.truth.values[-1], strongest)
        _draw_curl(bottom, problem, test.trajectory.decode(), strongest)
        top.set_title(label(test.parameters), fontsize=10)
        bottom.set_xlabel(percent(test.final_error))
    axes[0].set_ylabel("full order")
    axes[len(results.tests)].set_ylabel("reduced")
    text = "The vorticity at the last step of each test run, with the velocity's final error."
    return Section("Inside and outside the training range", text, data_url(figure))


def shedding(pipeline: Pipeline, results: Results) -> Section:
    setup, test = results.case.setup, results.worst
    assert isinstance(setup, VortexStreet)
    trajectory, times = test.trajectory, test.trajectory.times
    full = test.truth.values[:: results.stride, setup.probe, 1]
    reduced = trajectory.decode_all(points=test.truth.points[[setup.probe]])[:, 0, 1]
    true, found = (setup.shedding_frequency(signal, float(times[1])) for signal in (full, reduced))
    figure, (axes,) = panels(1)
    if (trained := results.training_runs[0].times[-1]) < times[-1]:
        axes.axvspan(trained, times[-1], color=FAINT, alpha=0.4, label="not trained on")
    axes.plot(times, full, color=FULL, label="full order")
    axes.plot(times, reduced, color=REDUCED, label="reduced")
    axes.set(xlabel="time", ylabel="cross-flow in the wake", xlim=(0, times[-1]))
    figure.legend(frameon=False, ncols=3, loc="outside upper center")
    miss = abs(found / true - 1) if true else None
    finding = "The full-order run shows no whole period of shedding."
    if miss is not None:
        finding = (
            f"The shedding frequency is {found:.4f}, {percent(miss)} from the true {true:.4f}."
        )
    text = "The worst test run."
    if not isinstance(setup, Street):
        text += f" Frequencies are from its last {setup.settled:.0%}." + _SHIFTED
        finding += f" Without a shift in phase, the final error is {percent(test.unshifted_error)}."
    return Section(
        "Shedding",
        text,
        data_url(figure),
        figures={"shedding": {"frequency": found, "true_frequency": true, "error": miss}},
        finding=finding,
    )
