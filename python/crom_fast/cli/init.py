from pathlib import Path
from typing import Annotated

import typer

from ..base import FileError, checks
from ..experiments.cases import built_in_names, case_file
from ..io.writing import write_bytes


def command(
    case: Annotated[str, typer.Argument(help=f"One of: {', '.join(built_in_names())}.")],
    out: Annotated[
        Path | None, typer.Option(help="The file to write; CASE.toml by default.")
    ] = None,
) -> None:
    """Write a built-in case's TOML file, to edit."""
    source = case_file(checks.choice("the case", case, built_in_names()))
    target = out or Path(source.name)
    if target.is_dir():
        target /= source.name
    if target.exists():
        raise FileError(f"{target} exists already. Remove it, or name another file with --out.")
    write_bytes(target, source.read_bytes())
    typer.echo(f"Wrote {target}. Edit it, then: crom-fast run {target}")
