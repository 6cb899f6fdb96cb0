"""A swinging body's last pose, beside the best that a linear basis could do."""

from ....base import evenly_drawn
from ...baselines.pod import projected
from ...measures import Results, relative_error
from ...pipeline import Pipeline
from ..formats import label, percent
from ..section import BASELINE, FAINT, FULL, REDUCED, Section, data_url, panels


def against_pod(pipeline: Pipeline, results: Results) -> Section:
    r = results.model.latent_dim
    figure, all_axes = panels(len(results.tests), height=4)
    for axes, test in zip(all_axes, results.tests, strict=True):
        points, last = test.truth.points, test.truth.values[-1]
        some, linear = evenly_drawn(len(points), 4000), projected(results.baselines.pod, last, r)
        for name, displacement, colour, size in (
            ("at rest", 0 * last, FAINT, 2),
            (f"POD, {percent(relative_error(linear, last))}", linear, BASELINE, 2),
            ("full order", last, FULL, 5),
            (f"the model, {percent(test.final_error)}", test.trajectory.decode(), REDUCED, 1.5),
        ):
            x, y, _ = (points + displacement)[some].T
            axes.plot(x, y, ".", color=colour, markersize=size, markeredgewidth=0, label=name)
        axes.set(title=label(test.parameters), aspect="equal", adjustable="datalim")
        axes.legend(frameon=False, markerscale=4, fontsize=8, loc="lower right")
    return Section(
        f"Against POD at r = {r}",
        "The last pose of each test run, from the side. POD is given its best projection of the "
        "true frame; the model had to simulate its way there.",
        data_url(figure),
    )
