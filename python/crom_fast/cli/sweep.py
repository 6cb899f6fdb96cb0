from typing import Annotated

import typer

from ..base import InputError
from .common import CaseName, Image, Mesh, Out, Scheduler, dask_executor, open_pipeline


def command(
    case: CaseName,
    settings: Annotated[
        list[str],
        typer.Option("--set", help="A setting and its values, such as training.width=16,32,64."),
    ],
    out: Out = None,
    mesh: Mesh = None,
    image: Image = None,
    seeds: Annotated[int, typer.Option(help="How often to train each combination.")] = 1,
    online: Annotated[
        bool,
        typer.Option(
            "--online",
            help="Keep the case's model and true runs, and run the full-order solver beside it.",
        ),
    ] = False,
    scheduler: Scheduler = None,
) -> None:
    """Measure error and speed for every combination of some settings, on the validation runs."""
    from ..experiments import sweep
    from ..experiments.report.sweep import write_sweep

    if online and seeds != 1:
        raise InputError("--online trains nothing, so it takes no --seeds.")
    pipeline, values = open_pipeline(case, out, mesh, image, False), sweep.parsed_settings(settings)
    points = sweep.points_of(pipeline.case, values, seeds)
    with dask_executor(scheduler) as executor:
        measure = sweep.online if online else sweep.retrained
        write_sweep(pipeline, values, measure(pipeline, points, executor))
