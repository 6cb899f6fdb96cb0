from pathlib import Path
from typing import Annotated

import typer

from .common import ModelPath, load_model


def command(
    model: ModelPath,
    out: Annotated[Path, typer.Option(help="An FMU, NAME.fmu, or a folder for a C library.")],
    fmi: Annotated[int, typer.Option(help="The FMU's version of the standard: 2 or 3.")] = 2,
    platforms: Annotated[
        list[str] | None,
        typer.Option("--platform", metavar="NAME", help="Beside this one: windows, macos, linux."),
    ] = None,
) -> None:
    """Write a model for other tools, with no Python."""
    load_model(model).export(out, None, fmi, platforms)
    typer.echo(f"Wrote {out}.")
