"""Draws docs/error-against-speed.png: torsion over width, sample count and projection."""

import timeit
import warnings
from pathlib import Path

import crom_fast as cf
import numpy as np
from crom_fast.experiments.measures import relative_error
from crom_fast.experiments.timing import full_order_job
from matplotlib.figure import Figure

WIDTHS, COUNTS, STRIDE, SECONDS = (20, 32, 64), (12, 24, 48), 5, 40
STYLES = {"linear": "o-", "gauss-newton": "s:"}


def measure(model: cf.Model, truths: list[cf.Snapshots], projection: str) -> tuple[float, float]:
    """The speed-up on one thread, and the mean final error in per cent."""
    steps, errors = (len(truths[0].times) - 1) // STRIDE, []
    for run in truths:
        simulator = cf.Simulator(
            model, run.problem, dt=STRIDE * run.problem.dt, projection=projection
        )
        errors.append(relative_error(simulator.run(steps).decode(), run.values[-1]))
    threads = cf.get_num_threads()
    cf.set_num_threads(1)
    full = min(timeit.repeat(full_order_job(run), number=1, repeat=3))
    reduced = min(
        timeit.repeat(lambda: simulator.run(steps), simulator.reset, number=1, repeat=100)
    )
    cf.set_num_threads(threads)
    return full / reduced, 100 * float(np.mean(errors))


def main() -> None:
    warnings.simplefilter("ignore", cf.DriftWarning)
    case = cf.load_case("torsion-neural")
    runs, truths = (
        [case.problem(**p).solve(case.steps) for p in own]
        for own in (case.training_parameters, case.validation_parameters)
    )
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    axes = figure.subplots()
    for colour, width in enumerate(WIDTHS):
        model, results = cf.train(runs, 3, SECONDS, width=width), []
        for count in COUNTS:
            model.samples = cf.select_samples(model, runs, count, max_stride=STRIDE)
            results.append([measure(model, truths, projection) for projection in STYLES])
            print(f"width {width}, {count} samples:", np.round(results[-1], 2).tolist(), flush=True)
            axes.annotate(
                str(count), results[-1][0], (4, 4), textcoords="offset points", color=f"C{colour}"
            )
        for (projection, style), curve in zip(
            STYLES.items(), np.transpose(results, (1, 2, 0)), strict=True
        ):
            axes.plot(*curve, style, color=f"C{colour}", label=f"width {width}, {projection}")
    axes.set(
        xlabel="speed-up (the numbers count samples)",
        ylabel="mean final error of the validation runs (%)",
        xlim=(0, None),
        ylim=(0, None),
    )
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "error-against-speed.png", dpi=110)


if __name__ == "__main__":
    main()
