import io
import sys
import warnings
from typing import Any

import typer

from ..base import CromError
from . import (
    compare,
    export,
    info,
    init,
    inspect,
    play,
    predict,
    reduce,
    run,
    sample,
    simulate,
    solve,
    sweep,
    train,
)

_app = typer.Typer(
    help="Turn a slow PDE solver into a real-time one.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
)

_ON_FILES = reduce, predict, export, inspect, play
for _module in (*_ON_FILES, run, init, solve, train, sample, simulate, compare, sweep, info):
    _app.command(_module.__name__.rpartition(".")[2])(_module.command)


def main() -> None:
    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        typer.echo(f"warning: {message}", err=True)

    warnings.showwarning = show
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal must not fail a finished run
    try:
        _app(prog_name="crom-fast")
    except (CromError, OSError, MemoryError) as error:
        typer.echo(f"error: {str(error) or 'out of memory.'}", err=True)
        sys.exit(1)
