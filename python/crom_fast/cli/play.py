import contextlib
import os
import sys
import webbrowser
from pathlib import Path
from typing import Annotated

import typer

from ..base import checks

_MESH = "A surface (OBJ, STL, PLY, OFF, glTF) or a tetrahedral mesh. By default, a cactus."
_PORT = "On 127.0.0.1. By default 8080, or the next that is free."


def command(
    mesh: Annotated[Path | None, typer.Argument(help=_MESH)] = None,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help=_PORT)] = None,
    up: Annotated[str | None, typer.Option(help="Such as z or -y; y, or z for STL.")] = None,
    hold: Annotated[
        str | None, typer.Option(help="The side to hold, such as -x; the lowest.")
    ] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Do not reuse a cached model.")] = False,
) -> None:
    """Push a shape about with the mouse, in the browser."""
    from ..play import DIRECTIONS, Session, Shape, cached_toy, require_viewer, serve

    require_viewer(port)
    shape = Shape.read(mesh)
    upward = DIRECTIONS[checks.choice("--up", up or shape.up, DIRECTIONS)]
    held = DIRECTIONS[checks.choice("--hold", hold, DIRECTIONS)] if hold else -upward
    session = Session(cached_toy(shape, upward + 0.0, held + 0.0, fresh, typer.echo))
    with contextlib.suppress(KeyboardInterrupt):
        serve(session, port, _announce)


def _announce(address: str) -> None:
    typer.echo(f"play     {address}   Drag the body. Ctrl-C stops.")
    has_screen = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & os.environ.keys()
    if has_screen and sys.stdout.isatty():
        webbrowser.open(address)
