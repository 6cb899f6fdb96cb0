import os
from pathlib import Path
from typing import Annotated, Any

import typer

from ..base import InputError
from ..data import Snapshots
from ..experiments.cases import built_in_names
from ..hyperreduction import select_samples
from ..training import train
from .common import CASE_HELP, Fresh, Image, Mesh, open_pipeline

_DEVICE = "cpu, cuda or cuda:N. By default the CPU, and for snapshots a GPU if one works."


def command(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="CASE | SNAPSHOTS...", help=f"{CASE_HELP} Or snapshot files and folders."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(help="The results' folder, or a .safetensors file for snapshots.")
    ] = None,
    mesh: Mesh = None,
    image: Image = None,
    fresh: Fresh = False,
    decoder: Annotated[str | None, typer.Option(help="For snapshots: neural, or linear.")] = None,
    latent_dim: Annotated[int | None, typer.Option(help="For snapshots: r, 4 by default.")] = None,
    max_seconds: Annotated[float | None, typer.Option(help="For snapshots: 60 by default.")] = None,
    iterations: Annotated[
        int | None, typer.Option(help="For snapshots: a repeatable length.")
    ] = None,
    width: Annotated[int | None, typer.Option(help="For snapshots: the network's width.")] = None,
    seed: Annotated[int | None, typer.Option(help="For snapshots: 0 by default.")] = None,
    samples: Annotated[int | None, typer.Option(help="For snapshots: 40 by default.")] = None,
    field: Annotated[str | None, typer.Option(help="For snapshots: the field's name.")] = None,
    device: Annotated[str | None, typer.Option(help=_DEVICE)] = None,
) -> None:
    """Train on a solved case, or on your own snapshots. After an interruption, it resumes."""
    given = {
        "decoder": decoder,
        "latent_dim": latent_dim,
        "max_seconds": max_seconds,
        "iterations": iterations,
        "width": width,
        "seed": seed,
    }
    options = {name: value for name, value in given.items() if value is not None}
    if len(inputs) == 1 and _names_a_case(inputs[0]):
        if options or samples is not None or field:
            raise InputError(
                "a case's settings belong in its file. Write one with `crom-fast init`."
            )
        open_pipeline(inputs[0], out, mesh, image, fresh, device or "cpu").train()
    elif mesh or image:
        raise InputError("--mesh and --image go with a case, not with snapshot files.")
    else:
        _train_on_files(inputs, field, out or Path(), samples, options | {"device": device})


def _names_a_case(name: str) -> bool:
    path = Path(name)
    return (
        name in built_in_names() or path.suffix.lower() == ".toml" or (path / "case.toml").exists()
    )


def _train_on_files(
    files: list[str], field: str | None, out: Path, count: int | None, options: dict[str, Any]
) -> None:
    from ..experiments.pipeline import describe_fit

    target = out if out.suffix == ".safetensors" else out / "model.safetensors"
    runs = [Snapshots.read(file, field) for file in files]
    model = train(runs, **options, checkpoint=target.with_suffix(".checkpoint"))
    if os.environ.get("RANK", "0") != "0":  # under torchrun, one process writes
        return
    model.save(target)  # so that a fault in sampling loses nothing
    model.samples = select_samples(model, runs, count)
    model.save(target)
    typer.echo(f"Wrote {target}: {len(model.samples)} samples, {describe_fit(model)}.")
