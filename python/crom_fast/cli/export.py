from pathlib import Path
from typing import Annotated

import typer

from ..data import load


def command(
    model: Annotated[Path, typer.Argument(help="A model file, or the folder that reduce wrote.")],
    out: Annotated[Path, typer.Option(help="An FMU, NAME.fmu, or a folder for a C library.")],
    fmi: Annotated[int, typer.Option(help="The FMU's version of the standard: 2 or 3.")] = 2,
    platforms: Annotated[
        list[str] | None,
        typer.Option("--platform", metavar="NAME", help="Beside this one: windows, macos, linux."),
    ] = None,
) -> None:
    """Write a model for other tools, with no Python."""
    load(model / "model.safetensors" if model.is_dir() else model).export(out, None, fmi, platforms)
    typer.echo(f"Wrote {out}.")
