from typing import Annotated

import typer

from .common import CaseName, Image, Mesh, Out, open_pipeline


def command(
    case: CaseName,
    out: Out = None,
    mesh: Mesh = None,
    image: Image = None,
    latent_dim: Annotated[
        list[int] | None, typer.Option("--latent-dim", "-r", help="Repeat it for each r.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(
            help="neural-field, separable-field, pod, fulton, shen or convolutional; "
            "by default, all that suit the case."
        ),
    ] = None,
    max_seconds: Annotated[
        float | None, typer.Option(help="Each training's time; by default at most 60.")
    ] = None,
) -> None:
    """Compare the neural field with POD and autoencoders, against r."""
    from ..experiments.compare import compare
    from ..experiments.report.comparison import write_comparison

    pipeline = open_pipeline(case, out, mesh, image, fresh=False)
    write_comparison(pipeline, compare(pipeline, latent_dim or (), method or (), max_seconds))
